# e2e/image builds the two static programs, and gives this file a context that holds them.
FROM scratch
LABEL org.opencontainers.image.title="ArrayJob" org.opencontainers.image.licenses="Apache-2.0"
COPY ca-certificates.crt /etc/ssl/certs/
COPY LICENSE arrayjob arrayjob-operator /
# A number, so that the kubelet can verify runAsNonRoot.
USER 65532:65532
ENTRYPOINT ["/arrayjob"]
