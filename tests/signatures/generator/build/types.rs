//! The types that signatures are made of, as source text. `samples.rs` in the test declares the ones of our own.

/// Types that implement `Sample`. The types in one row look alike in a size, a name or a way of being passed.
pub const VALUES: &[&[&str]] = &[
    &["()", "Marker", "Guard", "PhantomData<String>", "[u64; 0]", "Owned<()>"],
    &["u8", "bool", "Level", "Option<bool>", "Owned<u8>"],
    &["u32", "char", "f32", "(u16, u8)", "[u8; 3]", "Option<u16>"],
    &["u64", "usize", "f64", "Point", "Option<u32>", "Owned<f64>"],
    &["Box<u8>", "Arc<u8>", "Rc<String>", "Option<Box<u8>>", "Arc<Owned<u8>>", "fn() -> u32"],
    &["PlainTwin", "OwningTwin", "FloatTwin"],
    &["Vec<PlainTwin>", "Vec<OwningTwin>", "Option<PlainTwin>", "Option<FloatTwin>"],
    &["Duration", "u128", "(u8, f64)", "Option<f64>", "Result<u64, u8>", "Option<Duration>"],
    &["&'static str", "Box<str>", "Box<dyn Debug>", "Arc<str>", "Owned<&'static str>"],
    &["String", "Vec<u8>", "PathBuf", "Option<String>", "Vec<String>", "Result<String, u8>"],
    &["(u8, u16, u32)", "[u32; 3]", "(u128, u64)", "(String, Guard)", "(Duration, Arc<u8>)"],
    &["[u64; 9]", "Owned<[u64; 9]>", "Options", "BTreeMap<u8, String>", "Level"],
];

/// Types that implement `Store`, whose associated type is named nowhere in an instance's symbol.
pub const STORES: &[&[&str]] = &[&["Memory", "Disk", "Cloud"], &["Null", "Locked"], &["Plain", "Owning", "Float"]];

/// The ways in which a parameter may hold a type parameter `@`, each with the expression that makes such an argument
/// from a value `#` of the type parameter.
pub const HOLDERS: &[(&str, &str)] = &[
    ("@", "#"),
    ("@", "#"),
    ("@", "#"),
    ("@", "#"),
    ("&@", "&#"),
    ("&@", "&#"),
    ("&mut @", "&mut #"),
    ("&[@]", "&[#]"),
    ("Option<@>", "Some(#)"),
    ("Vec<@>", "vec![#]"),
    ("Box<@>", "Box::new(#)"),
    ("Arc<@>", "Arc::new(#)"),
    ("(@, u8)", "(#, 7)"),
];

/// As [`HOLDERS`], for a function. The third part calls the function in the parameter `#`.
pub const FUNCTION_HOLDERS: &[(&str, &str, &str)] = &[
    ("@", "#", "#()"),
    ("&@", "&#", "#()"),
    ("Box<@>", "Box::new(#)", "#()"),
    ("Option<@>", "Some(#)", "#.as_ref().unwrap()()"),
];

/// Values that implement `Fn() -> u32`, for the seed `#`. The first is a pointer, and its type is the example's.
pub const FUNCTIONS: &[&str] =
    &["fetch as fn() -> u32", "fetch", "|| #", "holding::<u64>(#)", "holding::<String>(#)", "holding::<Guard>(#)"];

/// A bound that makes a type text-like.
pub struct TextBound {
    pub bound: &'static str,
    /// Shows the parameter `#` as `Debug` shows a `&str`.
    pub shown: &'static str,
    /// Values that meet the bound, for the seed `#`. The first is a `&str`.
    pub values: &'static [&'static str],
}

pub const TEXTS: &[TextBound] = &[
    TextBound {
        bound: "AsRef<str>",
        shown: "#.as_ref()",
        values: &[
            "text(#)",
            "sample::<String>(#)",
            "&sample::<String>(#)",
            "&text(#)",
            "sample::<Box<str>>(#)",
            "sample::<Arc<str>>(#)",
            "Cow::<str>::Owned(sample(#))",
        ],
    },
    TextBound {
        bound: "AsRef<Path>",
        shown: "#.as_ref()",
        values: &[
            "text(#)",
            "sample::<PathBuf>(#)",
            "&sample::<PathBuf>(#)",
            "Path::new(text(#))",
            "sample::<PathBuf>(#).into_os_string()",
            "sample::<String>(#)",
        ],
    },
    TextBound {
        bound: "AsRef<[u8]>",
        shown: "String::from_utf8_lossy(#.as_ref())",
        values: &["text(#)", "sample::<String>(#).into_bytes()", "text(#).as_bytes()", "sample::<String>(#)"],
    },
];
