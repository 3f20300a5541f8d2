//! The HTTP agent, with the environment's proxy and certificates.

use std::time::Duration;

use ureq::http::Uri;
use ureq::tls::{PemItem, RootCerts, TlsConfig, parse_pem};
use ureq::{Agent, Proxy};

use super::error::FetchError;

pub(super) fn agent(url: &str, timeout: Duration) -> Result<Agent, FetchError> {
    let uri = url
        .parse::<Uri>()
        .ok()
        .filter(|uri| matches!(uri.scheme_str(), Some("http" | "https")));
    let uri = uri.ok_or_else(|| {
        FetchError::Refused("the API's address is not an http or https URL; correct it".into())
    })?;
    let config = Agent::config_builder()
        .timeout_global(Some(timeout))
        .http_status_as_error(false)
        // A redirect would carry the token to another host.
        .max_redirects(0)
        .proxy(proxy(&uri, variable)?)
        .tls_config(TlsConfig::builder().root_certs(roots(&uri)?).build());
    Ok(config.build().into())
}

fn variable(name: &str) -> Option<String> {
    [name.to_owned(), name.to_lowercase()]
        .iter()
        .find_map(|name| std::env::var(name).ok().filter(|value| !value.is_empty()))
}

/// As curl chooses it: the scheme's own variable before ALL_PROXY.
fn proxy(
    uri: &Uri,
    variable: impl Fn(&str) -> Option<String>,
) -> Result<Option<Proxy>, FetchError> {
    let host = uri.host().unwrap_or("");
    let covers = |entry: &str| {
        let entry = entry.trim().trim_start_matches(['*', '.']);
        entry == host || host.ends_with(&format!(".{entry}"))
    };
    let is_exempt =
        variable("NO_PROXY").is_some_and(|list| list.trim() == "*" || list.split(',').any(covers));
    if is_exempt || ["localhost", "127.0.0.1", "[::1]"].contains(&host) {
        return Ok(None);
    }
    let names: &[&str] = if uri.scheme_str() == Some("https") {
        &["HTTPS_PROXY", "ALL_PROXY", "HTTP_PROXY"]
    } else {
        &["HTTP_PROXY", "ALL_PROXY"]
    };
    let Some((name, address)) = names.iter().find_map(|name| Some((name, variable(name)?))) else {
        return Ok(None);
    };
    Proxy::new(&address).map(Some).map_err(|_| {
        FetchError::Refused(format!(
            "{name} is not the address of a proxy; write it like http://proxy.example:3128"
        ))
    })
}

/// Those of SSL_CERT_FILE, or else the built-in ones.
fn roots(uri: &Uri) -> Result<RootCerts, FetchError> {
    let Some(path) = variable("SSL_CERT_FILE").filter(|_| uri.scheme_str() == Some("https")) else {
        return Ok(RootCerts::WebPki);
    };
    let bytes = std::fs::read(&path).unwrap_or_default();
    let certificates: Vec<_> = parse_pem(&bytes)
        .filter_map(|item| match item {
            Ok(PemItem::Certificate(certificate)) => Some(certificate),
            _ => None,
        })
        .collect();
    if certificates.is_empty() {
        return Err(FetchError::Refused(format!(
            "SSL_CERT_FILE names {path}, from which no certificate can be read; give a PEM file"
        )));
    }
    Ok(RootCerts::new_with_certs(&certificates))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chosen(variables: &[(&str, &str)]) -> Option<u16> {
        let variable = |name: &str| {
            variables
                .iter()
                .find(|pair| pair.0 == name)
                .map(|pair| pair.1.to_owned())
        };
        proxy(&"https://api.example/api".parse().unwrap(), variable)
            .unwrap()
            .map(|proxy| proxy.port())
    }

    #[test]
    fn the_schemes_proxy_comes_before_a_socks_proxy_for_all() {
        let socks = ("ALL_PROXY", "socks5://127.0.0.1:1080");
        assert_eq!(
            chosen(&[socks, ("HTTPS_PROXY", "http://127.0.0.1:3128")]),
            Some(3128)
        );
        assert_eq!(chosen(&[socks]), Some(1080));
        assert_eq!(chosen(&[socks, ("NO_PROXY", "other, .example")]), None);
    }
}
