//! Compares what is read from each build of `.ci/layouts-fixture` with what its source says. `.ci/layouts` makes the
//! builds and runs these tests.

use super::{Contents, elf, mach};
use crate::Demangled;
use crate::{DebugInfo, Field, Identity, InliningFilter, Kind, Members, Storage, Type, mapping};
use std::{cell::RefCell, env, fs, path::Path};

const SLIDE: usize = 0x7000_0000;

struct Build {
    contents: Contents,
    is_x86: bool,
}

/// Checks each build whose name starts with `kind`.
fn each(kind: &str, check: fn(&Build)) {
    let folder = env::var("LAYOUTS").unwrap();
    let target = Path::new(&folder).file_name().filter(|target| *target != "host").unwrap_or_default();
    let mut count = 0;
    for entry in fs::read_dir(&folder).unwrap().map(Result::unwrap) {
        if entry.file_name().to_str().unwrap().starts_with(kind) {
            let path = entry.path().join(target).join("debug/the-app");
            println!("{}", path.display());
            let read = if target.is_empty() { elf::read } else { mach::read };
            let contents = read(mapping::map(&path).unwrap(), &path, SLIDE).unwrap();
            check(&Build { contents, is_x86: target != "aarch64-apple-darwin" });
            count += 1;
        }
    }
    assert!(count > 0);
}

impl Build {
    fn debug(&self) -> &DebugInfo {
        self.contents.debug.as_ref().unwrap()
    }

    /// The addresses of the functions with this path, whatever their generic arguments, in ascending order.
    fn all(&self, path: &str) -> Vec<usize> {
        let is_it = |found: Demangled| found.name().without_arguments() == path;
        let symbols =
            self.contents.symbols.iter().filter(|symbol| Demangled::parse(symbol.mangled()).is_some_and(is_it));
        let mut addresses: Vec<_> = symbols.map(|symbol| symbol.address).collect();
        addresses.sort_unstable();
        addresses
    }

    fn only(&self, path: &str) -> usize {
        let [address] = self.all(path)[..] else { panic!("there is not exactly one {path}") };
        address
    }

    fn identity(&self, path: &str) -> Identity {
        self.debug().identity(self.only(path)).unwrap()
    }

    /// The caller and the place of the first call to `wanted` that was inlined.
    fn inlining(&self, wanted: &Identity) -> Option<(String, String)> {
        let filter = InliningFilter { is_worth_searching: &|_, _| true, counts: &|_, _| true };
        self.debug().inlining(wanted, &filter).map(|found| (found.caller, found.place))
    }

    fn members(&self, record: Type) -> Members {
        let Kind::Record(id) = record.kind else { panic!("{} is no record", record.name) };
        self.debug().members(id).unwrap()
    }
}

fn line_of(text: &str) -> u64 {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("../.ci/layouts-fixture/base/src/lib.rs");
    fs::read_to_string(source).unwrap().lines().position(|line| line.contains(text)).unwrap() as u64 + 1
}

fn names(fields: &[Field]) -> Vec<(&str, &str)> {
    fields.iter().map(|field| (field.name, field.of_type.name)).collect()
}

#[test]
#[ignore = "run by .ci/layouts"]
fn instances_in_two_crates_have_one_place_and_their_own_arguments() {
    each("whole", |build| {
        let (debug, addresses) = (build.debug(), build.all("base::width"));
        let mut found = Vec::new();
        for &address in &addresses {
            let identity = debug.identity(address).unwrap();
            assert!(identity.file.is_absolute() && identity.file.ends_with("base/src/lib.rs"));
            assert_eq!(identity.line, line_of("fn width"));
            let only_itself: Vec<_> = addresses.iter().map(|other| Some(*other == address)).collect();
            assert_eq!(debug.have_identity(&addresses, &identity), only_itself);
            let (root, _) = debug.unit_name(address).unwrap().split_once("/@/").unwrap();
            found.push(format!("{} {:?} in {root}", identity.name, debug.generic_arguments(address).unwrap()));
        }
        found.sort();
        let expected = [
            r#"width<&str> ["&str"] in src/main.rs"#,
            r#"width<u64> ["u64"] in src/main.rs"#,
            r#"width<u8> ["u8"] in base/src/lib.rs"#,
        ];
        assert_eq!(found, expected);
        assert_eq!(build.contents.unreadable.advice(), None);
    });
}

#[test]
#[ignore = "run by .ci/layouts"]
fn the_copies_of_an_inline_function_have_one_identity() {
    each("whole", |build| {
        let copies = build.all("base::double");
        for &copy in &copies {
            let identity = build.debug().identity(copy).unwrap();
            assert_eq!((identity.name, identity.line), ("double", line_of("fn double")));
            assert_eq!(build.debug().have_identity(&copies, &identity), [Some(true); 3]);
        }
        assert_eq!(copies.len(), 3);
    });
}

#[test]
#[ignore = "run by .ci/layouts"]
fn an_inlined_call_is_found_unless_the_linker_has_dropped_its_caller() {
    each("whole", |build| {
        let always = build.identity("base::always");
        let call = Some(("base::caller".to_owned(), format!("base/src/lib.rs:{}", line_of("always(double"))));
        assert_eq!(build.inlining(&always), call);
        let mangled = build.debug().mangled_names("4base6always");
        assert!(mangled.iter().any(|&name| build.inlining(&Identity { name, ..always.clone() }) == call));
        assert_eq!(build.inlining(&build.identity("base::unreached")), None);
        assert_eq!(build.inlining(&build.identity("base::area")), None);
        assert!(!build.debug().is_inlined_nearby(build.only("base::area")));
        assert_eq!(build.inlining(&build.identity("quick::inner::triple")).unwrap().0, "quick::outer::entry");

        // A unit is judged by the addresses of its functions.
        let sampled = RefCell::new(Vec::new());
        let is_worth_searching = |_, functions: &mut dyn Iterator<Item = usize>| {
            sampled.borrow_mut().extend(functions);
            false
        };
        let filter = InliningFilter { is_worth_searching: &is_worth_searching, counts: &|_, _| true };
        assert!(build.debug().inlining(&always, &filter).is_none());
        assert!(["base::area", "base::caller"].iter().all(|path| sampled.borrow().contains(&build.only(path))));
    });
}

#[test]
#[ignore = "run by .ci/layouts"]
fn parameters_have_their_types_and_places() {
    each("whole", |build| {
        let (debug, area) = (build.debug(), build.only("base::area"));
        assert_eq!(debug.signature(area).unwrap(), ["&base::Point", "&str", "u8", "Option<u32>"].map(Some));
        assert_eq!(debug.body_path(area).unwrap(), "base::area");
        let prototype = debug.prototype(area).unwrap();
        let sizes: Vec<_> = prototype.parameters.iter().map(|parameter| parameter.of_type.size).collect();
        assert_eq!((sizes, prototype.result.name), (vec![8, 16, 1], "core::option::Option<u32>"));

        let Kind::Pointer(point) = prototype.parameters[0].of_type.kind else { panic!("no pointer") };
        let Members::Struct(fields) = build.members(debug.describe(point).unwrap()) else { panic!("no struct") };
        assert_eq!(names(&fields), [("x", "u16"), ("y", "f64")]);
        let Members::Enum { variants, .. } = build.members(prototype.result) else { panic!("no enum") };
        let variants: Vec<_> = variants.iter().map(|variant| (variant.tag, names(&variant.fields))).collect();
        assert_eq!(variants, [(Some(0), vec![]), (Some(1), vec![("__0", "u32")])]);

        // The reader knows the frame registers of its own CPU only.
        if build.is_x86 == cfg!(target_arch = "x86_64") {
            let is_in_frame = |storage| matches!(storage, Storage::Stack(_) | Storage::Frame(_));
            assert!(prototype.parameters.iter().all(|parameter| is_in_frame(parameter.storage)));
        }
        // In optimised code this takes a list of locations.
        assert!(debug.prototype(build.only("quick::outer::entry")).unwrap().parameters[1].storage == Storage::Indirect);
    });
}

#[test]
#[ignore = "run by .ci/layouts"]
fn a_crate_without_types_has_identities_and_no_prototypes() {
    each("whole", |build| {
        let untyped = build.only("brief::untyped");
        assert_eq!(build.identity("brief::untyped").name, "untyped");
        assert!(build.debug().prototype(untyped).is_none() && build.debug().signature(untyped).is_none());
    });
}

#[test]
#[ignore = "run by .ci/layouts"]
fn drop_glue_is_named_for_its_type() {
    each("whole", |build| {
        let dropped = ["drop_glue", "drop_in_place"].map(|name| build.debug().types_with_drop_glue(name)).concat();
        assert!(dropped.contains(&"base::Guard".to_owned()) && !dropped.contains(&"base::Point".to_owned()));
    });
}

#[test]
#[ignore = "run by .ci/layouts"]
fn the_private_copies_of_std_are_told_from_a_crates_own() {
    each("whole", |build| {
        let mut glue_is_inside_std = Vec::new();
        for symbol in build.contents.symbols.iter().filter(|symbol| symbol.mangled().contains("4core3ptr")) {
            // A few functions of std's dependencies have no debug info.
            let Some(unit) = build.debug().unit_name(symbol.address) else { continue };
            let is_private_to_std = unit.contains("library/") && symbol.is_exported != Some(true);
            assert_eq!(symbol.is_inside_std, is_private_to_std, "{} in {unit}", symbol.mangled());
            glue_is_inside_std.push(symbol.is_inside_std);
        }
        assert!(glue_is_inside_std.contains(&true) && glue_is_inside_std.contains(&false));
    });
}

/// `base` has to be undescribed, the other crates as before, and the advice has to hold `reason`.
fn check_without_base(build: &Build, reason: &str) {
    let (debug, area) = (build.debug(), build.only("base::area"));
    assert_eq!(debug.have_identity(&[area], &build.identity("the_app::main")), [None]);
    assert!(debug.identity(area).is_none() && debug.prototype(area).is_none() && debug.unit_name(area).is_none());
    assert_eq!(build.inlining(&build.identity("base::always")), None);
    let advice = build.contents.unreadable.advice().unwrap();
    assert!(advice.contains("base-") && advice.contains(reason), "{advice}");
}

#[test]
#[ignore = "run by .ci/layouts"]
fn a_missing_file_leaves_its_functions_undescribed() {
    each("missing", |build| check_without_base(build, "cannot be read: keep that file"));
}

#[test]
#[ignore = "run by .ci/layouts"]
fn a_file_from_another_build_is_not_read() {
    each("stale", |build| check_without_base(build, "is from another build"));
}
