//! A service holds an `Arc<dyn Repository>`, and runs on tokio's workers. Nothing implements the trait.

use patchling::prelude::*;
use std::{io, sync::Arc};

#[async_trait::async_trait]
trait Repository: Send + Sync {
    async fn stock(&self, item: &str) -> io::Result<u32>;
    async fn reserve(&self, item: &str, quantity: u32) -> io::Result<()>;
}

#[derive(Clone)]
struct Orders {
    repository: Arc<dyn Repository>,
}

impl Orders {
    async fn place(self, item: &str, quantity: u32) -> io::Result<bool> {
        let is_in_stock = self.repository.stock(item).await? >= quantity;
        if is_in_stock {
            self.repository.reserve(item, quantity).await?;
        }
        Ok(is_in_stock)
    }
}

#[tokio::main(flavor = "multi_thread")]
async fn main() {
    let orders = Orders { repository: patchling::mock::<dyn Repository>().into() };
    let _stock = patch!(<dyn Repository>::stock, |_, item| Ok(if item == "tea" { 10 } else { 0 }));
    let _reserve = expect!(<dyn Repository>::reserve(_, "tea", 2), Ok(()));

    // The mock takes these patches to the workers, so no guard has to be `.inherited()`.
    let [tea, rum] = ["tea", "rum"].map(|item| tokio::spawn(orders.clone().place(item, 2)));
    assert!(tea.await.unwrap().unwrap());
    assert!(!rum.await.unwrap().unwrap());

    assert_called!(<dyn Repository>::stock(_, "rum") -> Ok(0));
}
