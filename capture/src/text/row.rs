//! Makes a record of a row's cells. Only what the design needs is read, so only that can be wrong.

use std::net::IpAddr;

use wiresketch_model::{Flow, Record, item_text, item_word};

use super::columns::{Columns, Field, wanted};
use super::{quoted, time, values};
use crate::clock::{NO_TIME, SECOND};
use crate::{Batch, DateOrder, Needs, Skip};

pub(super) struct Row<'a> {
    pub cells: &'a [&'a str],
    pub columns: &'a Columns,
    pub needs: &'a Needs,
    /// Whether a comma may be a decimal mark.
    pub decimal_comma: bool,
    /// Whether `-` in the item's column means that there is none, as in Zeek's and AWS's logs.
    pub dash_is_empty: bool,
}

/// What earlier rows have shown.
#[derive(Default)]
pub(super) struct Seen {
    date_order: Option<DateOrder>,
    /// Whether the first time could be a spreadsheet's count of days.
    serial_date: Option<bool>,
    /// Rows with a blank key, such as a spreadsheet's totals. A log's `-` is not blank.
    blank_keys: u64,
    /// Why the first time that no sketch needs could not be read.
    unread_time: Option<String>,
    /// The first line that looks like a row but lies within quotes, and where those opened.
    pub quoted_row: Option<(u64, u64)>,
}

impl Seen {
    pub fn new(date_order: Option<DateOrder>) -> Self {
        Self { date_order, ..Self::default() }
    }

    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let serial = "times were read as seconds; if they are a spreadsheet's day numbers, format them as dates";
        let blank = (self.blank_keys > 0)
            .then(|| format!("rows skipped for a blank key: {}", self.blank_keys));
        let unread = self.unread_time.as_ref().map(|why| format!("times are left out where {why}"));
        let quoted = self.quoted_row.map(|(line, start)| {
            format!("line {line} looks like a row, but is within the quote opened on line {start}")
        });
        let serial = (self.serial_date == Some(true)).then(|| serial.to_owned());
        [serial, blank, unread, quoted].into_iter().flatten()
    }
}

/// Adds a record, or skips it if the design leaves its family out.
pub(super) fn push(batch: &mut Batch, needs: &Needs, mut record: Record, item: Option<&str>) {
    if record.flow.ipv6 && needs.ipv4_only {
        return batch.skip(Skip::Ipv6);
    }
    if let Some(text) = item.map(item_text) {
        record.item = item_word(&text);
        batch.item_bytes += text.len();
        batch.items.push(text.into_owned());
    }
    batch.records.push(record);
}

impl Row<'_> {
    pub fn add_to(&self, batch: &mut Batch, seen: &mut Seen) -> Result<(), String> {
        let needs = self.needs;
        let item = self.cell(Field::Item).filter(|_| needs.item.is_some());
        let keys = [(Field::Src, &needs.src), (Field::Dst, &needs.dst), (Field::Item, &needs.item)];
        let mut keys = keys.into_iter().filter(|(_, need)| need.is_some());
        if keys.any(|(field, _)| self.cell(field).is_none()) || self.has_no_key() {
            seen.blank_keys += u64::from(!self.dash_is_empty);
            batch.skip(Skip::NoData);
            return Ok(());
        }
        let mut record = Record::packet(0, self.flow()?, 0);
        if needs.time.is_some() {
            record.time_ns = self.time(&mut seen.date_order)?;
            // The days from 1990 to 2100.
            let days = 32_874 * SECOND..73_051 * SECOND;
            let is_number =
                || self.cell(Field::Time).is_some_and(|text| !text.contains([':', '-']));
            seen.serial_date.get_or_insert_with(|| days.contains(&record.time_ns) && is_number());
        }
        if needs.time.is_none() && needs.time_if_any && self.columns.place(Field::Time).is_some() {
            record.time_ns = self.time(&mut seen.date_order).unwrap_or_else(|why| {
                seen.unread_time.get_or_insert(why);
                NO_TIME
            });
        }
        if needs.packets {
            record.packets = self.sum(Field::Packets, Field::ReplyPackets)?.unwrap_or(1);
        }
        if needs.bytes.is_some() {
            record.bytes = self.sum(Field::Bytes, Field::ReplyBytes)?.unwrap_or(0);
        }
        push(batch, needs, record, item);
        Ok(())
    }

    /// Whether every cell that could make a key is empty. A port alone may be, as in ICMP.
    fn has_no_key(&self) -> bool {
        let others = wanted(self.needs).map(|(field, ..)| field);
        let others = others.filter(|field| !matches!(field, Field::Time | Field::Bytes));
        let mut keys =
            [Field::Src, Field::Dst, Field::DstPort, Field::Item].into_iter().chain(others);
        keys.all(|field| self.cell(field).is_none())
    }

    /// The field's text, unless it is left empty.
    fn cell(&self, field: Field) -> Option<&str> {
        self.filled(field).map(|place| self.cells[place])
    }

    fn filled(&self, field: Field) -> Option<usize> {
        let dash = |text: &str| text == "-" && (self.dash_is_empty || field != Field::Item);
        let holds = |text: &&str| !text.is_empty() && !dash(text);
        self.columns.places(field).find(|&place| self.cells.get(place).is_some_and(holds))
    }

    fn read<T>(
        &self,
        field: Field,
        parse: impl FnOnce(&str) -> Result<T, &'static str>,
    ) -> Result<Option<T>, String> {
        let Some(place) = self.filled(field) else { return Ok(None) };
        let text = self.cells[place];
        parse(text).map(Some).map_err(|why| match self.columns.names.len() {
            1 => format!("{} {why}", quoted(text)),
            _ => format!("{} in column {} {why}", quoted(text), quoted(&self.columns.names[place])),
        })
    }

    /// As [`read`](Self::read), but a field that is not needed is only read if it can be.
    fn read_if<T>(
        &self,
        needed: &Option<String>,
        field: Field,
        parse: fn(&str) -> Result<T, &'static str>,
    ) -> Result<Option<T>, String> {
        match needed {
            Some(_) => self.read(field, parse),
            None => Ok(self.cell(field).and_then(|text| parse(text).ok())),
        }
    }

    fn flow(&self) -> Result<Flow, String> {
        let needs = self.needs;
        let src = self.read_if(&needs.src, Field::Src, values::address)?;
        let dst = self.read_if(&needs.dst, Field::Dst, values::address)?;
        let (src, dst) = match src.zip(dst) {
            Some((src, dst)) if src.is_ipv6() != dst.is_ipv6() => {
                (Some(src.to_canonical()), Some(dst.to_canonical()))
            }
            _ => (src, dst),
        };
        let alone = |address: IpAddr| Flow::between(address, address).unwrap_or_default();
        let flow = match (src, dst) {
            (Some(src), Some(dst)) if needs.src.is_some() && needs.dst.is_some() => {
                Flow::between(src, dst)
                    .ok_or_else(|| format!("{src} and {dst} are not of one address family"))?
            }
            (_, Some(dst)) if needs.dst.is_some() => alone(dst),
            _ => src.or(dst).map(alone).unwrap_or_default(),
        };
        self.with_transport(flow)
    }

    fn with_transport(&self, mut flow: Flow) -> Result<Flow, String> {
        let needs = self.needs;
        if needs.vlan.is_some() {
            flow.vlan = self.read(Field::Vlan, values::vlan)?.flatten();
        }
        let all =
            [&needs.flow, &needs.dst_port, &needs.src_port, &needs.protocol, &needs.tcp_flags];
        if all.iter().all(|need| need.is_none()) {
            return Ok(flow);
        }
        let needed = if needs.flow.is_some() { &needs.flow } else { &needs.protocol };
        let mut protocol = self.read_if(needed, Field::Protocol, values::protocol)?;
        // Zeek has one word for both families' ICMP.
        if flow.ipv6
            && self.cell(Field::Protocol).is_some_and(|name| name.eq_ignore_ascii_case("icmp"))
        {
            protocol = Some(58);
        }
        // Logs put ICMP's type and code where the ports would be; a packet's key has none.
        let has_ports = matches!(protocol, None | Some(6 | 17 | 132));
        let port = |field: Field, needed: bool| {
            let parse = |text: &str| {
                let port =
                    values::whole(text, self.decimal_comma).ok().and_then(|n| n.try_into().ok());
                port.ok_or("is not a port from 0 to 65535")
            };
            if has_ports && needed {
                self.read(field, parse).map(Option::unwrap_or_default)
            } else {
                Ok(0)
            }
        };
        if needs.tcp_flags.is_some() && matches!(protocol, None | Some(6)) {
            flow.tcp_flags = self.read(Field::TcpFlags, values::tcp_flags)?;
        }
        let src_port = port(Field::SrcPort, needs.flow.is_some() || needs.src_port.is_some())?;
        let dst_port = port(Field::DstPort, needs.flow.is_some() || needs.dst_port.is_some())?;
        Ok(flow.with_ports(protocol.unwrap_or(0), src_port, dst_port))
    }

    fn time(&self, order: &mut Option<DateOrder>) -> Result<u64, String> {
        let time = match self.cell(Field::Date) {
            Some(date) => self
                .read(Field::Time, |text| time::parse_apart(date, text, order))
                .map_err(|why| format!("with the date {}, {why}", quoted(date))),
            None => self.read(Field::Time, |text| time::parse(text, order)),
        };
        Ok(time?.unwrap_or(NO_TIME))
    }

    /// The weight of both directions, if the row gives any.
    fn sum(&self, forward: Field, reply: Field) -> Result<Option<u64>, String> {
        let read = |field: Field| self.read(field, |text| values::whole(text, self.decimal_comma));
        Ok([read(forward)?, read(reply)?].into_iter().flatten().reduce(u64::saturating_add))
    }
}
