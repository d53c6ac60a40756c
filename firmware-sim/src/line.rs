//! One end of a real link, which may break and come back. What cannot be sent is lost, like any frame.

use crate::board::{BoardError, open_port};
use serialport::SerialPort;
use std::io::ErrorKind;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs, UdpSocket};
use std::time::Duration;

/// The longest that a full port is waited for.
const WRITE: Duration = Duration::from_millis(5);
/// A socket counts its time-outs in the kernel's ticks, so it is polled this often.
const POLL: Duration = Duration::from_micros(200);

/// Where a link goes.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Address {
    /// A serial port.
    Serial(String),
    /// The robot's socket.
    Udp(SocketAddr),
    /// A new pseudo-terminal, with a symbolic link to it at this path.
    Terminal(String),
}

impl std::str::FromStr for Address {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.split_once(':').filter(|(_, rest)| !rest.is_empty()) {
            Some(("serial", path)) => Ok(Self::Serial(path.into())),
            Some(("pty", path)) => Ok(Self::Terminal(path.into())),
            Some(("udp", address)) => {
                let found = match address.trim_start_matches(':').parse::<u16>() {
                    Ok(port) => Ok(vec![(Ipv4Addr::LOCALHOST, port).into()]),
                    Err(_) => address.to_socket_addrs().map(Vec::from_iter),
                };
                let found = found.map_err(|error| format!("must be udp:PORT or udp:HOST:PORT ({error})"))?;
                let usable = found.into_iter().filter(|address| address.port() != 0).min_by_key(SocketAddr::is_ipv6);
                usable.map(Self::Udp).ok_or("the port must be from 1 to 65535".into())
            }
            _ => Err("must be serial:PATH, udp:PORT or udp:HOST:PORT, or for `robot` pty:PATH".into()),
        }
    }
}

impl std::fmt::Display for Address {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Serial(path) => write!(f, "serial:{path}"),
            Self::Udp(address) => write!(f, "udp:{address}"),
            Self::Terminal(path) => write!(f, "pty:{path}"),
        }
    }
}

enum End {
    /// None while it is unplugged.
    Port(Option<Box<dyn SerialPort>>),
    /// With the robot's address; or at the robot, the last host's.
    Socket(UdpSocket, Option<SocketAddr>),
}

/// A serial port or a UDP socket.
pub struct Line {
    address: Address,
    baud: u32,
    end: End,
    /// A pseudo-terminal's other end, so that it outlasts a host.
    _held: Option<std::fs::File>,
}

impl Line {
    /// The host's end. A socket hears the robot's address alone.
    ///
    /// # Errors
    /// If it cannot be opened now. Later breaks are mended in silence.
    pub fn to_robot(address: &Address, baud: u32) -> Result<Self, BoardError> {
        let Address::Udp(robot) = address else { return Self::at_robot(address, baud) };
        let own: SocketAddr = match robot {
            _ if robot.ip().is_loopback() => (robot.ip(), 0).into(),
            SocketAddr::V4(_) => (Ipv4Addr::UNSPECIFIED, 0).into(),
            SocketAddr::V6(_) => (Ipv6Addr::UNSPECIFIED, 0).into(),
        };
        let socket = bind(own)
            .and_then(|socket| socket.connect(robot).map(|()| socket))
            .map_err(|error| refusal(address, error))?;
        Ok(Self { address: address.clone(), baud, end: End::Socket(socket, None), _held: None })
    }

    /// The robot's end. A socket answers whoever spoke last.
    ///
    /// # Errors
    /// As [`to_robot`](Self::to_robot).
    pub fn at_robot(address: &Address, baud: u32) -> Result<Self, BoardError> {
        let (end, _held) = match address {
            Address::Serial(path) => (End::Port(Some(open_port(path, baud)?)), None),
            Address::Udp(own) => (End::Socket(bind(*own).map_err(|error| refusal(address, error))?, None), None),
            Address::Terminal(path) => {
                let (port, held) = terminal(path).map_err(|error| refusal(address, error))?;
                (End::Port(Some(port)), Some(held))
            }
        };
        Ok(Self { address: address.clone(), baud, end, _held })
    }

    /// Where it goes.
    pub fn address(&self) -> &Address {
        &self.address
    }

    /// Sends whole frames.
    pub fn send(&mut self, bytes: &[u8]) {
        let _lost = match &mut self.end {
            _ if bytes.is_empty() => Ok(()),
            End::Port(Some(port)) => port.set_timeout(WRITE).map_err(Into::into).and_then(|()| port.write_all(bytes)),
            End::Port(None) => Ok(()),
            End::Socket(socket, host) => host
                .filter(|_| socket.peer_addr().is_err())
                .map_or_else(|| socket.send(bytes), |host| socket.send_to(bytes, host))
                .map(drop),
        };
    }

    /// Reads what has come, after waiting for at most about `timeout`.
    pub fn receive<'a>(&mut self, buffer: &'a mut [u8], timeout: Duration) -> &'a [u8] {
        match &mut self.end {
            End::Socket(socket, peer) => match socket.recv_from(buffer) {
                Ok((count, from)) => {
                    *peer = Some(from);
                    return &buffer[..count];
                }
                Err(_) => std::thread::sleep(timeout.min(POLL)),
            },
            End::Port(slot) => {
                let read = |port: &mut Box<dyn SerialPort>| {
                    port.set_timeout(timeout).map_err(Into::into).and_then(|()| port.read(buffer))
                };
                match slot.as_mut().map(read) {
                    Some(Ok(count @ 1..)) => return &buffer[..count],
                    Some(Err(error)) if matches!(error.kind(), ErrorKind::TimedOut | ErrorKind::Interrupted) => {}
                    _ => {
                        if let Address::Serial(path) = &self.address {
                            // Closed first, or an adapter that is plugged in again gets another name.
                            *slot = None;
                            std::thread::sleep(timeout);
                            *slot = open_port(path, self.baud).ok();
                        } else {
                            std::thread::sleep(timeout);
                        }
                    }
                }
            }
        }
        &[]
    }
}

impl Drop for Line {
    fn drop(&mut self) {
        if let Address::Terminal(path) = &self.address {
            let _ = std::fs::remove_file(path);
        }
    }
}

fn refusal(address: &Address, error: std::io::Error) -> BoardError {
    BoardError::Line { address: address.to_string(), reason: error.to_string() }
}

fn bind(address: SocketAddr) -> std::io::Result<UdpSocket> {
    UdpSocket::bind(address).and_then(|socket| socket.set_nonblocking(true).map(|()| socket))
}

#[cfg(unix)]
fn terminal(path: &str) -> std::io::Result<(Box<dyn SerialPort>, std::fs::File)> {
    let (master, slave) = serialport::TTYPort::pair()?;
    let name = std::path::PathBuf::from(slave.name().ok_or(ErrorKind::NotFound)?);
    // Only the link that a killed robot has left is replaced.
    if std::fs::read_link(path).is_ok_and(|old| old.parent() == name.parent() && (old == name || !old.exists())) {
        std::fs::remove_file(path)?;
    }
    let held = std::fs::File::open(&name)?;
    std::os::unix::fs::symlink(name, path)?;
    Ok((Box::new(master), held))
}

#[cfg(not(unix))]
fn terminal(_: &str) -> std::io::Result<(Box<dyn SerialPort>, std::fs::File)> {
    Err(std::io::Error::other("this system has no pseudo-terminals; use udp:PORT"))
}
