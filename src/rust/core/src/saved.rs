//! The saved form of the core's data: MessagePack with named fields, followed by its CRC-32.

use crate::{Error, Result};
use serde::{de::DeserializeOwned, Serialize};

pub fn to_bytes(value: &impl Serialize) -> Vec<u8> {
    let mut bytes = rmp_serde::to_vec_named(value).expect("plain data can be written");
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

pub fn from_bytes<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    bytes
        .split_last_chunk()
        .filter(|(body, sum)| crc32fast::hash(body) == u32::from_le_bytes(**sum))
        .and_then(|(body, _)| rmp_serde::from_slice(body).ok())
        .ok_or(Error::Damaged)
}
