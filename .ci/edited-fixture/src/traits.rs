pub trait Named {
    fn name(&self) -> u32;
}

pub trait Weighed {
    fn weight(&self) -> u32;
}

pub trait Priced {
    fn cost(&self) -> u32;
    fn price(&self) -> u32;
    fn tax(&self) -> u32;
}

pub trait Stock: Named + Weighed + Priced {}
