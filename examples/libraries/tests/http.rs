//! Async reqwest, answered by URL. The code's own `error_for_status()` and `json()` really run.

use patchling::prelude::*;
use reqwest::{Client, RequestBuilder, Response, StatusCode};

async fn rate(client: &Client, currency: &str) -> reqwest::Result<f64> {
    let response = client.get(format!("http://127.0.0.1:9/rates/{currency}")).send().await?;
    let body: serde_json::Value = response.error_for_status()?.json().await?;
    Ok(body["rate"].as_f64().unwrap_or_default())
}

fn response(status: u16, body: &'static str) -> Response {
    http::Response::builder().status(status).body(body).unwrap().into()
}

#[tokio::test(flavor = "multi_thread")]
async fn each_url_has_its_own_answer() {
    let _send = patch!(RequestBuilder::send, |request| {
        Ok(match request.build()?.url().path() {
            "/rates/eur" => response(200, r#"{"rate": 1.5}"#),
            "/rates/bad" => response(200, "not JSON"),
            _ => response(404, ""),
        })
    })
    .inherited();

    let client = Client::builder().no_proxy().build().unwrap();
    assert_eq!(rate(&client, "xyz").await.unwrap_err().status(), Some(StatusCode::NOT_FOUND));
    assert!(rate(&client, "bad").await.unwrap_err().is_decode());
    assert_eq!(tokio::spawn(async move { rate(&client, "eur").await }).await.unwrap().unwrap(), 1.5);
    assert_called!(RequestBuilder::send(_) -> Ok(_), times = 3);
}

#[tokio::test]
async fn a_spy_lets_a_request_through() {
    let closed = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let _send = spy!(RequestBuilder::send);
    let client = Client::builder().no_proxy().build().unwrap();
    assert!(client.get(format!("http://{closed}/")).send().await.unwrap_err().is_connect());
    assert_called_once!(RequestBuilder::send(_) -> Err(_));
}
