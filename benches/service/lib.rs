//! A web service whose test binary is measured. Without the feature `large`, it has no server, client or database.

pub struct Mailer;

impl Mailer {
    pub async fn send(&self, to: &str, text: String) -> Result<usize, String> {
        #[cfg(feature = "large")]
        large::post(to, &text).await.map_err(|error| error.to_string())?;
        Ok(to.len() + text.len())
    }
}

pub async fn user_name(id: i64) -> Option<String> {
    #[cfg(feature = "large")]
    if let Ok(name) = large::query(id).await {
        return Some(name);
    }
    (id == 0).then(|| "root".to_owned())
}

pub async fn greet(id: i64) -> String {
    let template = tokio::fs::read_to_string(std::env::var("TEMPLATE").unwrap_or_default()).await.unwrap_or_default();
    let name = user_name(id).await.unwrap_or_default();
    tokio::task::yield_now().await;
    format!("{:?} at {}", Mailer.send(&name, template).await, chrono::Utc::now())
}

/// Never run: it is what brings the code into the binary.
pub fn main() {
    tokio::runtime::Builder::new_current_thread().build().unwrap().block_on(async {
        greet(1).await;
        #[cfg(feature = "large")]
        large::serve().await;
    });
}

#[cfg(feature = "large")]
mod large {
    use axum::{Router, extract::Path, routing::get};

    pub async fn post(to: &str, text: &str) -> reqwest::Result<serde_json::Value> {
        reqwest::Client::new().post("http://127.0.0.1:1").json(&[to, text]).send().await?.json().await
    }

    pub async fn query(id: i64) -> sqlx::Result<String> {
        let pool = sqlx::PgPool::connect("postgres://127.0.0.1:1").await?;
        sqlx::query_scalar("select name from users where id = $1").bind(id).fetch_one(&pool).await
    }

    pub async fn serve() {
        let routes = Router::new().route("/{id}", get(|Path(id)| super::greet(id)));
        axum::serve(tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap(), routes).await.unwrap();
    }
}
