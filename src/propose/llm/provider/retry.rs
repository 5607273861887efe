//! Whether to try a request again, and after how long. It follows the providers' own SDKs.

use reqwest::header::HeaderMap;
use std::time::{Duration, SystemTime};

pub(super) const RETRIES: u32 = 4;
const FIRST_BACKOFF: Duration = Duration::from_millis(400);

/// Up to a quarter shorter at random, so that runs that failed together do not return together.
pub(super) fn backoff(retries: u32) -> Duration {
    (FIRST_BACKOFF * (1 << retries)).mul_f64(1.0 - fastrand::f64() / 4.0)
}

/// The server's own word on whether a retry can help.
pub(super) fn advice(headers: &HeaderMap) -> Option<bool> {
    headers.get("x-should-retry")?.to_str().ok()?.parse().ok()
}

pub(super) fn retry_after(headers: &HeaderMap, now: SystemTime) -> Option<Duration> {
    let header = |name: &str| headers.get(name)?.to_str().ok();
    let number = |name: &str, per_second: f64| {
        Duration::try_from_secs_f64(header(name)?.parse::<f64>().ok()? / per_second).ok()
    };
    let date = || {
        let date = httpdate::parse_http_date(header("retry-after")?).ok()?;
        date.duration_since(now).ok()
    };
    number("retry-after-ms", 1000.0)
        .or_else(|| number("retry-after", 1.0))
        .or_else(date)
}

#[cfg(test)]
mod tests {
    use super::*;
    use reqwest::header::HeaderValue;

    #[test]
    fn pauses_double_and_vary() {
        let pauses: Vec<u128> = (0..50).map(|_| backoff(2).as_millis()).collect();
        assert!(pauses.iter().all(|pause| (1200..=1600).contains(pause)));
        assert!(pauses.iter().any(|pause| *pause != pauses[0]));
    }

    #[test]
    fn pauses_come_from_either_header() {
        let millis = |pairs: &[(&'static str, &'static str)]| {
            let mut headers = HeaderMap::new();
            for (name, value) in pairs {
                headers.insert(*name, HeaderValue::from_static(value));
            }
            retry_after(&headers, SystemTime::UNIX_EPOCH).map(|pause| pause.as_millis())
        };
        assert_eq!(millis(&[("retry-after", "1.5")]), Some(1500));
        let both = [("retry-after", "9"), ("retry-after-ms", "250")];
        assert_eq!(millis(&both), Some(250));
        let date = [("retry-after", "Thu, 01 Jan 1970 00:00:07 GMT")];
        assert_eq!(millis(&date), Some(7000));
        for nonsense in ["-1", "NaN", "1e99", "soon"] {
            assert_eq!(millis(&[("retry-after", nonsense)]), None);
        }
    }
}
