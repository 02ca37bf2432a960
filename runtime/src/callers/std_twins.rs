//! Decides whether a function of the precompiled standard library can be patched although it shares its code.
//!
//! std was optimised, so `<TcpStream as Read>::read` and `UdpSocket::recv` are one function with two names, and a call
//! does not show which name it used. But a program that has no `UdpSocket` cannot be calling `recv` on one.

use super::candidate::Candidate;
use super::obstacle::{Obstacle, TwinUse};
use crate::program::{PROGRAM, indexes};
use crate::rustc::Build;
use patchling_image::{Demangled, Name, Symbol, holds};

/// Every method of these types that std has merged takes a value of the type. Making such a value and dropping it both
/// take functions that have the type's name in their symbols. Neither holds for std's types in general.
const SOCKETS: [&str; 6] = ["TcpListener", "TcpStream", "UdpSocket", "UnixDatagram", "UnixListener", "UnixStream"];

/// Refuses the function unless all the others at its address are methods of sockets that the program does not use.
pub(super) fn check(function: &Candidate, build: &Build) -> Result<(), Obstacle> {
    let names: Vec<_> = PROGRAM.at(function.symbol.address).into_iter().filter_map(Symbol::demangled).collect();
    // The symbol that was found first may be a twin's.
    let is_named = |name: &&Demangled| function.item.is_some_and(|item| Name(item).is_same(Name(&name.name().plain())));
    let own = names.iter().find(is_named).unwrap_or(&function.demangled);
    for twin in names.iter().filter(|name| name.path != own.path) {
        let twin_use = match socket_of(twin.name()) {
            Some(socket) if Some(socket) == socket_of(own.name()) || is_used(socket) => TwinUse::OwnerIsUsed(socket),
            Some(socket) if build.is_optimised || Build::dependencies_are_optimised() => {
                TwinUse::OwnerMayBeHidden(socket)
            }
            Some(_) => continue,
            None => TwinUse::Unknown,
        };
        return Err(Obstacle::MergedInStd(twin.name().plain(), twin_use));
    }
    Ok(())
}

/// Returns the type of socket that a function is a method of, directly or through a reference.
fn socket_of(function: Name<'_>) -> Option<&'static str> {
    let owner = function.owner()?.self_type;
    let owner = owner.pointee().unwrap_or(owner);
    SOCKETS.into_iter().find(|socket| owner.is_in_std() && owner.last_segment() == *socket)
}

/// Whether the linker has kept a function for this type's sake. It keeps all the names of a merged function if any is
/// used, so a name shows nothing if another name at its address is not of this type.
fn is_used(socket: &str) -> bool {
    let mentions = |symbol: &Symbol| holds(symbol.mangled(), socket);
    indexes().any(|index| {
        let is_for_socket = |symbol: &Symbol| index.at(symbol.address).into_iter().all(mentions);
        index.symbols.all.is_empty() || index.symbols.matching(mentions).into_iter().any(is_for_socket)
    })
}
