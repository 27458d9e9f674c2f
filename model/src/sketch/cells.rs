//! A key as the cells of a row, for the sketches that store keys.

use super::{BadState, check};
use crate::{Flow, Key};

/// Cells that a key takes in a row.
pub const KEY_CELLS: usize = 5;

/// A key as cells: the halves of both addresses, then family, protocol and ports.
pub(crate) fn key_cells(key: &Key) -> [u64; KEY_CELLS] {
    let Flow { src, dst, src_port, dst_port, protocol, ipv6 } = key.0;
    let rest = u64::from(ipv6) << 40
        | u64::from(protocol) << 32
        | u64::from(src_port) << 16
        | u64::from(dst_port);
    [src as u64, (src >> 64) as u64, dst as u64, (dst >> 64) as u64, rest]
}

pub(crate) fn key_from_cells(cells: &[u64]) -> Result<Key, BadState> {
    let address = |at: usize| u128::from(cells[at + 1]) << 64 | u128::from(cells[at]);
    let (src, dst, rest) = (address(0), address(2), cells[4]);
    let ipv6 = rest >> 40 == 1;
    check(ipv6 || (rest >> 40 == 0 && (src | dst) >> 32 == 0), "key")?;
    Ok(Key(Flow { src, dst, ipv6, ..Flow::default() }.with_ports(
        (rest >> 32) as u8,
        (rest >> 16) as u16,
        rest as u16,
    )))
}
