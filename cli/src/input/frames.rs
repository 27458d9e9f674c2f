//! A capture's Ethernet frames, for the commands that play them into hardware.

use std::path::Path;

use anyhow::{Result, ensure};
use wiresketch_capture::{ETHERNET, Frame, Frames};

use super::source;
use crate::output;

/// Gives each frame to `play`, until that returns false.
pub fn each_frame(path: &Path, mut play: impl FnMut(Frame) -> Result<bool>) -> Result<()> {
    let mut frames = Frames::new(source::open(path.to_owned())?)?;
    for (number, frame) in (1_u64..).zip(&mut frames) {
        let frame = frame?;
        ensure!(
            frame.link == ETHERNET,
            "frame {number} has link type {}, not Ethernet",
            frame.link
        );
        if !play(frame)? {
            break;
        }
    }
    if frames.was_cut() {
        output::warn("the capture is truncated; the frames before the cut are played");
    }
    Ok(())
}
