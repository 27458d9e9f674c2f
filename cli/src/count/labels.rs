//! The text behind `item` keys, kept only for as long as a sketch or its truth could list them.

use std::collections::HashMap;

use wiresketch_model::{Design, KeyKind};

/// Bytes of text that may gather between two clean-ups, with each entry's overhead.
const SLACK: usize = 4 << 20;
const OVERHEAD: usize = 64;
/// Characters kept of one text.
const LONGEST: usize = 1024;

pub struct Labels {
    /// Whether the design lists `item` keys at all.
    wanted: bool,
    texts: HashMap<u64, Box<str>>,
    gathered: usize,
    /// Bytes that the last clean-up kept. As many may gather, so that clean-ups take linear time.
    kept: usize,
}

impl Labels {
    pub fn new(design: &Design) -> Self {
        let wanted = design
            .sketches()
            .iter()
            .any(|spec| spec.key == KeyKind::Item && spec.kind.lists_keys());
        Self { wanted, texts: HashMap::new(), gathered: 0, kept: 0 }
    }

    pub fn note(&mut self, word: u64, text: &str) {
        if self.wanted {
            self.texts.entry(word).or_insert_with(|| {
                let text: Box<str> = match text.char_indices().nth(LONGEST) {
                    Some((end, _)) => format!("{}…", &text[..end]).into(),
                    None => text.into(),
                };
                self.gathered += text.len() + OVERHEAD;
                text
            });
        }
    }

    pub fn get(&self, word: u64) -> Option<&str> {
        self.texts.get(&word).map(|text| &**text)
    }

    /// Whether it is time to call [`keep`](Self::keep).
    pub fn are_many(&self) -> bool {
        self.gathered > SLACK.max(self.kept)
    }

    pub fn keep(&mut self, wanted: impl Fn(u64) -> bool) {
        self.texts.retain(|&word, _| wanted(word));
        self.kept = self.texts.values().map(|text| text.len() + OVERHEAD).sum();
        self.gathered = 0;
    }
}
