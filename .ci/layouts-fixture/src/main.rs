use std::hint::black_box;

fn main() {
    let point = base::Point { x: 1, y: 2.0 };
    black_box((base::area(&point, "label", 3), base::caller(), brief::untyped(4), base::double(5)));
    black_box((base::width(6_u64), base::width("seven"), base::Guard(vec![point])));
    black_box((quick::outer::entry(8, [9; 4], || ()), quick::inner::triple(10)));
    black_box(base::always as fn(u32) -> u32);
    black_box(std::env::var("NAME").is_ok());
}
