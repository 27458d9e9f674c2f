//! The tunnels that a design can have opened.

use std::fmt;

/// A kind of tunnel. A design that names it counts the packet inside, in place of the outer one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Tunnel {
    /// VXLAN, to UDP port 4789.
    Vxlan,
    /// GRE, and ERSPAN within it.
    Gre,
    /// Geneve, to UDP port 6081.
    Geneve,
    /// The user data of mobile networks, to UDP port 2152.
    GtpU,
    /// IPv4 or IPv6 directly within either.
    IpInIp,
}

impl Tunnel {
    /// Every kind, in the order in which a design prints them.
    #[doc(hidden)]
    pub const ALL: [Self; 5] = [Self::Vxlan, Self::Gre, Self::Geneve, Self::GtpU, Self::IpInIp];

    /// The design file's word for it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Vxlan => "vxlan",
            Self::Gre => "gre",
            Self::Geneve => "geneve",
            Self::GtpU => "gtp-u",
            Self::IpInIp => "ip-in-ip",
        }
    }

    /// Several as the value of `tunnels` in a design file.
    #[doc(hidden)]
    pub fn list(tunnels: &[Self]) -> String {
        format!("{:?}", tunnels.iter().map(|tunnel| tunnel.name()).collect::<Vec<_>>())
    }
}

impl fmt::Display for Tunnel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
