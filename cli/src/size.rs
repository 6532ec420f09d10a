//! Sizes as Kubernetes writes them.

/// Reads a number of bytes such as `1048576`, `512Mi`, `1.5Gi` or `2G`. A final `B` is allowed.
pub(crate) fn parse_size(text: &str) -> Result<usize, String> {
    let (number, unit) = text.split_at(text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len()));
    let unit = unit.trim_start();
    let unit = unit.strip_suffix('B').unwrap_or(unit);
    let (prefix, base) = unit.strip_suffix('i').map_or((unit, 1000_f64), |prefix| (prefix, 1024.0));
    let power = match prefix {
        "" if unit.is_empty() => Some(0),
        "k" | "K" => Some(1),
        "M" => Some(2),
        "G" => Some(3),
        "T" => Some(4),
        _ => None,
    };
    let bytes = number.parse::<f64>().ok().zip(power).map(|(number, power)| number * base.powi(power));
    bytes
        .filter(|bytes| (1.0..1e18).contains(bytes))
        .map(|bytes| bytes as usize)
        .ok_or_else(|| "give a size such as 512Mi or 4Gi".into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_both_kinds_of_unit() {
        for (text, bytes) in [("4096", 4096), ("512Mi", 512 << 20), ("1.5GiB", 3 << 29), ("2G", 2_000_000_000)] {
            assert_eq!(parse_size(text), Ok(bytes), "{text}");
        }
    }

    #[test]
    fn refuses_what_is_not_a_size() {
        // To Kubernetes, 512m is about half a byte.
        for text in ["", "0", "-1Gi", "Gi", "512m", "1i", "1.2.3M", "99999999999Ti", "lots"] {
            assert!(parse_size(text).is_err(), "{text}");
        }
    }
}
