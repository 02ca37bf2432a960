use std::hint::black_box;

pub struct Point {
    pub x: u16,
    pub y: f64,
}

pub struct Guard(pub Vec<Point>);

pub fn area(point: &Point, label: &str, scale: u8) -> Option<u32> {
    (label.len() > 1).then_some(u32::from(point.x) * u32::from(scale))
}

pub fn width<T>(_value: T) -> usize {
    size_of::<T>()
}

#[inline]
pub fn double(number: u32) -> u32 {
    number * 2
}

#[inline(always)]
pub fn always(number: u32) -> u32 {
    black_box(number)
}

#[inline(always)]
pub fn unreached(number: u32) -> u32 {
    black_box(number)
}

pub fn caller() -> u32 {
    black_box(unreached as fn(u32) -> u32);
    always(double(width(1_u8) as u32))
}

pub fn dropped_by_the_linker() -> u32 {
    unreached(1)
}
