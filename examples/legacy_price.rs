//! A price calculator with a hard-wired call to a carrier, put under test without a line of it changing.

use patchling::prelude::*;

mod legacy {
    pub mod carrier {
        pub fn quote(_country: &str, _grams: u32) -> u32 {
            unimplemented!("this would call the carrier's mainframe")
        }
    }

    /// Each line is a price in cents and a weight in grams. Orders of 50.00 or more ship for free at home.
    pub fn total(lines: &[(u32, u32)], country: &str) -> u32 {
        let mut cents = 0;
        let mut grams = 0;
        for (price, weight) in lines {
            (cents, grams) = (cents + price, grams + weight);
        }
        if cents >= 5000 && country == "NL" { cents } else { cents + carrier::quote(country, grams) }
    }
}

fn main() {
    let _abroad = patch!(legacy::carrier::quote, 1500);
    let _at_home = patch!(legacy::carrier::quote("NL", _), 400);

    assert_eq!(legacy::total(&[(6000, 900)], "NL"), 6000);
    refute_called!(legacy::carrier::quote);

    assert_eq!(legacy::total(&[(1000, 200), (500, 50)], "NL"), 1900);
    assert_eq!(legacy::total(&[(6000, 900)], "NZ"), 7500);
    assert_called_in_order!(legacy::carrier::quote("NL", 250), legacy::carrier::quote("NZ", 900));
}
