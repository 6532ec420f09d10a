//! The Kubernetes resource types and their validation.
