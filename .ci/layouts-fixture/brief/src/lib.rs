pub fn untyped(number: u32) -> u32 {
    base::double(number)
}
