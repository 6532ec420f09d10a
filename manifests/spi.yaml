# SPI-3, from a gamma distribution for each calendar month that is fitted by Thom's approximation.
apiVersion: arrayjob.io/v1alpha1
kind: ArrayJob
metadata:
  name: spi
spec:
  inputs:
    - {name: rain, files: ["data/pr_*.nc"], volume: archive}
  query:
    sql: |
      CREATE MACRO normal(x) AS mean(x) OVER (PARTITION BY month(time), lat, lon);
      WITH totals AS (
        SELECT sum(sum(pr)) OVER (ORDER BY time ROWS 2 PRECEDING) AS total, count(*) OVER (ORDER BY time) AS months
        FROM rain GROUP BY date_trunc('month', time), lat, lon),
      fits AS (
        SELECT total, ln(normal(nullif(total, 0))) - normal(ln(total)) AS a, normal(nullif(total, 0)) AS wet, normal(total = 0) AS dry
        FROM totals WHERE months >= 3),
      shapes AS (SELECT total, wet, dry, (1 + sqrt(1 + 4 * a / 3)) / (4 * a) AS shape FROM fits)
      SELECT norm_inv(dry + (1 - dry) * gamma_cdf(total, shape, wet / shape)) AS spi FROM shapes
  output: {path: spi.nc, volume: results, overwrite: true}
