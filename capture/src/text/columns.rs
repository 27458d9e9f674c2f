//! Finds a record's fields among named columns.

use crate::{Error, Needs, Options};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Field {
    Src,
    Dst,
    SrcPort,
    DstPort,
    Protocol,
    Time,
    Packets,
    Bytes,
    Item,
    Vlan,
    TcpFlags,
    /// The day, where the time's column holds only the time of day.
    Date,
    /// What came back, in a record of both directions.
    ReplyPackets,
    ReplyBytes,
}

/// Each field, its name in `--column`, and its columns' usual names: the best first, in lower case,
/// without punctuation. Zeek's, nfdump's old and new, AWS's and IPFIX's are among them.
const FIELDS: [(Field, &str, &str); 14] = [
    (
        Field::Src,
        "src",
        "src idorigh origh sa srcaddr srcip sip saddr source sourceip sourceaddr sourceaddress srcaddress srcipaddr sourceipaddress ipsrc src4addr src6addr ipv4srcaddr ipv6srcaddr sourceipv4address sourceipv6address ipv6src clientip",
    ),
    (
        Field::Dst,
        "dst",
        "dst idresph resph da dstaddr dstip dip daddr destination dest destip destinationip destaddr destinationaddress dstaddress dstipaddr destinationipaddress ipdst dst4addr dst6addr ipv4dstaddr ipv6dstaddr destinationipv4address destinationipv6address ipv6dst serverip",
    ),
    (
        Field::SrcPort,
        "src-port",
        "srcport idorigp origp sp sport sourceport srcpt spt l4srcport portsrc sourcetransportport tcpsrcport udpsrcport clientport",
    ),
    (
        Field::DstPort,
        "dst-port",
        "dstport idrespp respp dp dport destport destinationport dstpt dpt l4dstport portdst destinationtransportport tcpdstport udpdstport serverport port",
    ),
    (
        Field::Protocol,
        "protocol",
        "ipproto protocol proto pr prot ipprotocol protocolidentifier transport ipv6nxt",
    ),
    (
        Field::Time,
        "time",
        "ts timestamp datetime time start starttime stime firstseen datefirstseen first flowstart flowstartseconds flowstartmilliseconds frametimeepoch epoch date",
    ),
    (
        Field::Packets,
        "packets",
        "packets pkts origpkts ipkt inpackets inpkts packetcount totpkts packetdeltacount",
    ),
    (
        Field::Bytes,
        "bytes",
        "bytes origipbytes ibyt inbytes octets bytecount totbytes octetdeltacount origbytes iplen length len size",
    ),
    (Field::Item, "item", "item"),
    (Field::Vlan, "vlan", "vlan vlanid srcvlan svln vlanin dot1qvlanid"),
    (Field::TcpFlags, "tcp-flags", "tcpflags tcpcontrolbits flg flags"),
    (Field::Date, "", "date"),
    (Field::ReplyPackets, "", "resppkts opkt outpackets outpkts"),
    (Field::ReplyBytes, "", "respipbytes obyt outbytes respbytes"),
];

/// Columns that stand in for each other, as tshark and IPFIX have one for each protocol or family.
const TWINS: [(&str, &str); 6] = [
    ("tcp", "udp"),
    ("ipv4", "ipv6"),
    ("4addr", "6addr"),
    ("ipsrc", "ipv6src"),
    ("ipdst", "ipv6dst"),
    ("ipproto", "ipv6nxt"),
];

fn plain(name: &str) -> String {
    name.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "")
}

/// Which columns to look for.
pub(super) struct Chosen {
    /// Those that the user named, by field.
    named: Vec<(Field, String)>,
    /// Fields that nothing reads, and whose names are too common to mark a header.
    ignored: Vec<Field>,
}

impl Chosen {
    pub fn new(options: &Options) -> Result<Self, Error> {
        let mut chosen: Vec<(Field, String)> = Vec::new();
        for text in &options.columns {
            let explicit = text.split_once('=').and_then(|(field, name)| {
                let is = |known: &str| !known.is_empty() && plain(known) == plain(field);
                FIELDS.iter().find(|(_, known, _)| is(known)).map(|&(field, ..)| (field, name))
            });
            // A bare name is that of the key's column, where the design has just one.
            let keys = wanted(&options.needs).map(|(field, ..)| field);
            let keys = keys.filter(|field| !matches!(field, Field::Time | Field::Bytes));
            let bare = match keys.collect::<Vec<Field>>()[..] {
                _ if text.contains('=') => None,
                [field] | [field @ Field::Item, ..] => Some(field),
                _ => None,
            };
            let (field, name) =
                explicit.or(bare.map(|field| (field, &**text))).ok_or_else(|| {
                    let fields =
                        FIELDS.iter().map(|&(_, name, _)| name).filter(|name| !name.is_empty());
                    let fields = fields.collect::<Vec<_>>().join(", ");
                    Error::Unusable(format!(
                        "--column {text}: write FIELD=NAME, with one of {fields}"
                    ))
                })?;
            if chosen.iter().any(|&(other, _)| other == field) {
                return Err(Error::Unusable(format!(
                    "--column {text}: that field has a column already"
                )));
            }
            chosen.push((field, name.trim().to_owned()));
        }
        let rare =
            [(Field::Vlan, &options.needs.vlan), (Field::TcpFlags, &options.needs.tcp_flags)];
        let ignored = rare.into_iter().filter(|(_, need)| need.is_none()).map(|(field, _)| field);
        Ok(Self { named: chosen, ignored: ignored.collect() })
    }

    pub fn is_empty(&self) -> bool {
        self.named.is_empty()
    }

    pub fn name(&self, field: Field) -> Option<&str> {
        self.named.iter().find(|&&(other, _)| other == field).map(|(_, name)| &**name)
    }
}

/// Where each field stands in a row.
pub(super) struct Columns {
    pub names: Vec<String>,
    places: [Option<usize>; FIELDS.len()],
    twins: [Option<usize>; FIELDS.len()],
}

impl Columns {
    pub fn new(names: &[&str], chosen: &Chosen) -> Self {
        let plains: Vec<String> = names.iter().map(|name| plain(name)).collect();
        let find = |wanted: &str| plains.iter().position(|name| name == wanted);
        let mut places = FIELDS.map(|(field, _, usual)| match chosen.name(field) {
            Some(wanted) => names.iter().position(|name| *name == wanted).or(find(&plain(wanted))),
            None if chosen.ignored.contains(&field) => None,
            None => usual.split(' ').find_map(find),
        });
        if places[Field::Time as usize] != find("time") {
            places[Field::Date as usize] = None;
        }
        for (field, reply) in
            [(Field::Packets, Field::ReplyPackets), (Field::Bytes, Field::ReplyBytes)]
        {
            // A column that is a total already, or that the user picked, stands alone.
            let one_way = places[field as usize]
                .is_some_and(|at| plains[at].starts_with("orig") || plains[at].starts_with('i'));
            if !one_way || chosen.name(field).is_some() {
                places[reply as usize] = None;
            }
        }
        let twins = FIELDS.map(|(field, ..)| {
            let name = &plains[places[field as usize].filter(|_| chosen.name(field).is_none())?];
            let (own, other) = TWINS.into_iter().find(|(own, _)| name.contains(own))?;
            find(&name.replace(own, other))
        });
        Self { names: names.iter().map(|&name| name.to_owned()).collect(), places, twins }
    }

    /// The field's column, and then the one that holds it where that is empty.
    pub fn places(&self, field: Field) -> impl Iterator<Item = usize> {
        self.place(field).into_iter().chain(self.twins[field as usize])
    }

    pub fn place(&self, field: Field) -> Option<usize> {
        self.places[field as usize]
    }

    /// How many fields were found.
    pub fn known(&self) -> usize {
        self.places.iter().flatten().count()
    }

    /// Cells that a row must have to hold every field.
    pub fn width(&self) -> usize {
        self.places.iter().flatten().max().map_or(0, |last| last + 1)
    }

    /// The same with the columns that stand in for others.
    pub fn width_with_twins(&self) -> usize {
        self.twins.iter().flatten().map(|last| last + 1).fold(self.width(), usize::max)
    }

    /// Why these columns will not do, if they will not.
    pub fn lack(&self, needs: &Needs, chosen: &Chosen) -> Option<String> {
        self.lack_among(needs, chosen, |_| true)
    }

    /// The same for some of the fields.
    pub fn lack_among(
        &self,
        needs: &Needs,
        chosen: &Chosen,
        matters: fn(Field) -> bool,
    ) -> Option<String> {
        let all = || {
            let names: Vec<String> =
                self.names.iter().take(40).map(|name| super::quoted(name)).collect();
            format!(
                "the columns are {}{}",
                names.join(", "),
                if self.names.len() > 40 { ", …" } else { "" }
            )
        };
        let absent = |field: Field| matters(field) && self.place(field).is_none();
        if let Some((_, name)) = chosen.named.iter().find(|&&(field, _)| absent(field)) {
            return Some(format!("there is no column {name:?}; {}", all()));
        }
        wanted(needs).filter(|&(field, ..)| matters(field)).find_map(|(field, who, what)| {
            let Some(place) = self.place(field) else {
                let flag = FIELDS[field as usize].1;
                return Some(format!(
                    "{who} needs a column for {what}: name it with --column {flag}=NAME; {}",
                    all()
                ));
            };
            let name = &self.names[place];
            let twice = self.names.iter().filter(|other| *other == name).count() > 1;
            twice.then(|| format!("two columns have the name {}", super::quoted(name)))
        })
    }

    /// A warning if flows are counted with less than their whole key.
    pub fn partial_flow(&self, needs: &Needs) -> Option<String> {
        let absent = [Field::Protocol, Field::SrcPort, Field::DstPort];
        let absent = absent.into_iter().filter(|&field| self.place(field).is_none());
        let absent: Vec<&str> = absent.map(|field| FIELDS[field as usize].1).collect();
        let who = needs.flow.as_ref().filter(|_| !absent.is_empty())?;
        Some(format!(
            "no column for {}: {who} took 0; name it with --column FIELD=NAME",
            absent.join(", ")
        ))
    }
}

/// Each field that must be there, who needs it, and what it is.
pub(super) fn wanted(needs: &Needs) -> impl Iterator<Item = (Field, &str, &'static str)> {
    let all = [
        (Field::Item, &needs.item, "the item"),
        (Field::Src, &needs.src, "the source address"),
        (Field::Dst, &needs.dst, "the destination address"),
        (Field::DstPort, &needs.dst_port, "the destination port"),
        (Field::SrcPort, &needs.src_port, "the source port"),
        (Field::Protocol, &needs.protocol, "the protocol"),
        (Field::Vlan, &needs.vlan, "the VLAN"),
        (Field::TcpFlags, &needs.tcp_flags, "the TCP flags"),
        (Field::Time, &needs.time, "the time"),
        (Field::Bytes, &needs.bytes, "the bytes"),
    ];
    all.into_iter().filter_map(|(field, who, what)| Some((field, who.as_deref()?, what)))
}
