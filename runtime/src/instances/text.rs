//! Shows a value of one text-like type as another: `str`, `Path`, `OsStr` and `[u8]`, however they are held.
//!
//! The debug info gives only a type's name. The code that reads or makes a value of it is typed, and picked by that
//! name, so nothing is assumed of how std lays these types out.

use crate::dispatch::Slot;
use crate::rustc::convention::Sampler;
use crate::thread::{FixedMap, Mutex, empty_map};
use patchling_image::{Form, Name};
use std::borrow::Cow;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::{mem::MaybeUninit, rc::Rc, sync::Arc, sync::LazyLock};

/// What a text-like value holds.
#[derive(Clone, Copy)]
pub(super) struct Content<'a> {
    bytes: &'a [u8],
    /// Whether they are in the encoding of an `OsStr`.
    is_os: bool,
}

impl<'a> Content<'a> {
    /// The bytes, if they mean the same in an `OsStr` as outside one. On Windows only UTF-8 does.
    fn portable(self, is_os: bool) -> Option<&'a [u8]> {
        (cfg!(unix) || self.is_os == is_os || str::from_utf8(self.bytes).is_ok()).then_some(self.bytes)
    }
}

/// One of the four unsized types.
trait Unsized: 'static {
    fn content(&self) -> Content<'_>;
    /// Returns `None` if something would be lost.
    fn from_content(content: Content<'_>) -> Option<&Self>;
}

impl Unsized for str {
    fn content(&self) -> Content<'_> {
        self.as_bytes().content()
    }

    fn from_content(content: Content<'_>) -> Option<&Self> {
        str::from_utf8(content.bytes).ok()
    }
}

impl Unsized for [u8] {
    fn content(&self) -> Content<'_> {
        Content { bytes: self, is_os: false }
    }

    fn from_content(content: Content<'_>) -> Option<&Self> {
        content.portable(false)
    }
}

impl Unsized for OsStr {
    fn content(&self) -> Content<'_> {
        Content { bytes: self.as_encoded_bytes(), is_os: true }
    }

    fn from_content(content: Content<'_>) -> Option<&Self> {
        // SAFETY: the bytes came from an `OsStr`, or are UTF-8, or this is Unix, where an `OsStr` is any bytes.
        Some(unsafe { Self::from_encoded_bytes_unchecked(content.portable(true)?) })
    }
}

impl Unsized for Path {
    fn content(&self) -> Content<'_> {
        self.as_os_str().content()
    }

    fn from_content(content: Content<'_>) -> Option<&Self> {
        OsStr::from_content(content).map(Self::new)
    }
}

/// Room for a value of any [`Holder`].
type Room = MaybeUninit<[usize; 4]>;

/// The code for one type that holds text directly.
struct Holder {
    name: String,
    sampler: Sampler,
    read: unsafe fn(Slot) -> Content<'static>,
    /// Writes a value, which may borrow the content, unless something would be lost.
    make: unsafe fn(Content<'static>, Slot) -> Option<()>,
    drop: unsafe fn(Slot),
}

macro_rules! holders {
    ($($unsized:ty, $owned:ty;)*) => {
        [$(
            holders!(@one $unsized, &'static $unsized, std::convert::identity),
            holders!(@one $unsized, $owned, ToOwned::to_owned),
            holders!(@one $unsized, Cow<'static, $unsized>, |text: &$unsized| Cow::Owned(text.to_owned())),
            holders!(@one $unsized, Box<$unsized>, From::from),
            holders!(@one $unsized, Rc<$unsized>, From::from),
            holders!(@one $unsized, Arc<$unsized>, From::from),
        )*]
    };
    (@one $unsized:ty, $type:ty, $make:expr) => {{
        const _: () = assert!(size_of::<$type>() <= size_of::<Room>());
        Holder {
            name: Name::of::<$type>().normalised(),
            sampler: Sampler::of::<$type>(),
            // SAFETY: the slot holds this type, for as long as the caller uses the content.
            read: |slot| <$unsized>::content(unsafe { &*slot.cast::<$type>() }),
            make: |content, slot| {
                let value: $type = $make(<$unsized>::from_content(content)?);
                // SAFETY: the slot is a `Room`.
                unsafe { slot.cast::<$type>().write(value) };
                Some(())
            },
            // SAFETY: the slot holds this type, and is not used again.
            drop: |slot| unsafe { slot.cast::<$type>().drop_in_place() },
        }
    }};
}

static HOLDERS: LazyLock<[Holder; 24]> =
    LazyLock::new(|| holders!(str, String; [u8], Vec<u8>; OsStr, OsString; Path, PathBuf;));

/// A text-like type.
#[derive(Clone, Copy)]
pub(super) struct Text {
    /// How many thin references or boxes lead to the core.
    pointers: usize,
    core: Core,
    /// Whether any pointer on the way to the content is a `&mut` or a thin box.
    is_unique: bool,
}

#[derive(Clone, Copy)]
enum Core {
    /// An index into [`HOLDERS`].
    Holder(usize),
    /// An array of so many bytes.
    Array(usize),
}

/// Whether a generic argument is text-like. It may be unsized.
pub(super) fn is_text_like(name: &str) -> bool {
    Text::named(name).or_else(|| Text::named(&format!("&{name}"))).is_some()
}

impl Text {
    /// `name` is as the debug info or `type_name` gives it.
    pub(super) fn named(name: &str) -> Option<Self> {
        let name = Name(name).normalised();
        let mut is_unique = name.contains("&mut ");
        let name = name.replace("&mut ", "&");
        let (mut rest, mut pointers) = (Name(&name), 0);
        let core = loop {
            rest = match (HOLDERS.iter().position(|holder| holder.name == rest.0), rest.form()) {
                (Some(index), _) => break Core::Holder(index),
                (_, Form::Array(Name("u8"), length)) => break Core::Array(length),
                (_, Form::Shared(pointee)) => pointee,
                _ => rest.boxed().inspect(|_| is_unique = true)?,
            };
            pointers += 1;
        };
        Some(Self { pointers, core, is_unique })
    }

    /// Whether it is a plain `&str` or the like.
    pub(super) fn is_slice(self) -> bool {
        self.pointers == 0 && matches!(self.core, Core::Holder(index) if HOLDERS[index].name.starts_with('&'))
    }

    /// Whether an argument can be converted to this type. Writes through a `&mut` would be lost.
    pub(super) fn can_be_made(self) -> bool {
        !self.is_unique
    }

    /// Returns the code that shows how a value is passed, if the type holds its text directly.
    pub(super) fn sampler(self) -> Option<Sampler> {
        if let (0, Core::Holder(index)) = (self.pointers, self.core) { Some(HOLDERS[index].sampler) } else { None }
    }

    /// How to drop a value, if it holds its text directly.
    pub(super) fn destructor(self) -> Option<unsafe fn(Slot)> {
        match self.core {
            Core::Holder(index) if self.pointers == 0 && !self.is_slice() => Some(HOLDERS[index].drop),
            _ => None,
        }
    }

    /// # Safety
    /// The slot holds a value of this type for as long as the content is used.
    pub(super) unsafe fn read(self, mut slot: Slot) -> Content<'static> {
        // SAFETY: a reference or a box of a sized type is its address, and the caller vouches for the rest.
        unsafe {
            for _ in 0..self.pointers {
                slot = *slot.cast::<Slot>();
            }
            match self.core {
                Core::Holder(index) => (HOLDERS[index].read)(slot),
                Core::Array(length) => std::slice::from_raw_parts(slot, length).content(),
            }
        }
    }

    /// Makes a value of this type, which may borrow the content. Returns `None` if something would be lost.
    pub(super) fn make(self, content: Content<'static>) -> Option<Converted> {
        let mut rooms: Box<[Room]> = vec![Room::uninit(); 1 + self.pointers].into();
        let first = rooms.as_mut_ptr();
        let (mut slot, drop) = match self.core {
            Core::Holder(index) => {
                // SAFETY: the first room is empty.
                unsafe { (HOLDERS[index].make)(content, first.cast()) }?;
                (first.cast(), Some(HOLDERS[index].drop))
            }
            Core::Array(length) => {
                (content.portable(false).filter(|bytes| bytes.len() == length)?.as_ptr().cast_mut(), None)
            }
        };
        for index in 1..=self.pointers {
            // SAFETY: each pointer has a room of its own.
            slot = unsafe {
                first.add(index).cast::<Slot>().write(slot);
                first.add(index).cast()
            };
        }
        Some(Converted { slot, drop, is_direct: self.pointers == 0, rooms })
    }

    /// As [`Self::make`], for the user's code to keep. Its type may be `&'static str` where the caller passed a
    /// `String`, so what it borrows is never freed. Equal values share that memory.
    pub(super) fn make_lasting(self, content: Content<'static>) -> Option<Converted> {
        type Key = (Option<usize>, usize, bool, &'static [u8]);
        static LASTING: Mutex<FixedMap<Key, usize>> = Mutex::new(empty_map());
        if self.destructor().is_some() {
            return self.make(content);
        }
        let holder = if let Core::Holder(index) = self.core { Some(index) } else { None };
        self.make(content)?;
        let key = |bytes| (holder, self.pointers, content.is_os, bytes);
        let mut lasting = LASTING.lock();
        let slot = match lasting.get(&key(content.bytes)) {
            Some(&slot) => slot as Slot,
            None => {
                let bytes: &[u8] = content.bytes.to_vec().leak();
                let slot = Box::leak(Box::new(self.make(Content { bytes, ..content })?)).slot;
                lasting.insert(key(bytes), slot as usize);
                slot
            }
        };
        Some(Converted { slot, drop: None, is_direct: true, rooms: Box::default() })
    }
}

/// An argument, converted to another text-like type.
pub(super) struct Converted {
    pub(super) slot: Slot,
    /// Drops the holder in the first room.
    drop: Option<unsafe fn(Slot)>,
    /// Whether that holder is the value itself.
    is_direct: bool,
    rooms: Box<[Room]>,
}

impl Converted {
    /// Notes that the value has been moved out of its slot.
    pub(super) fn give_up(&mut self) {
        self.drop = self.drop.filter(|_| !self.is_direct);
    }
}

impl Drop for Converted {
    fn drop(&mut self) {
        if let Some(drop) = self.drop {
            // SAFETY: the holder is still in the first room.
            unsafe { drop(self.rooms.as_mut_ptr().cast()) };
        }
    }
}
