//! The designs that sizing picks meet the error that was asked for.

use fastrand::Rng;
use wiresketch_model::sizing::{Goal, Need};
use wiresketch_model::{KeyKind, Record, Sketches, Span, Weight};

use crate::support::{SIGMAS, design_runs, only};

fn need(goal: Goal, window: Option<Span>) -> Need {
    Need { goal, key: KeyKind::Item, window, interval: None, link_rate: None, ipv6: true }
}

#[test]
fn distinct_counters_meet_their_error_at_every_count() {
    for (max_count, error, runs) in
        [(100, 0.1, 2000), (3000, 0.25, 2000), (1000, 0.02, 500), (50_000, 0.05, 400)]
    {
        let windows = [None, Some(Span::Records(max_count))];
        for (kind, offer) in windows
            .iter()
            .flat_map(|&window| need(Goal::Distinct { max_count, error }, window).offers())
        {
            let candidate = offer.unwrap();
            let all = design_runs(
                &candidate.design,
                runs,
                &[20, max_count / 4, max_count * 3 / 5, max_count],
            );
            let worst = all.iter().map(|runs| runs.error()).fold(0.0, f64::max);
            println!(
                "{kind} for {error} to {max_count}: {:.4} expected, {worst:.4} seen",
                candidate.error
            );
            let tight = worst > 0.6 * candidate.error || candidate.caveat.is_some();
            assert!(candidate.error <= error && tight, "{kind}");
            for runs in all.iter().filter(|runs| runs.error() > 0.0) {
                let allowed = candidate.error * (1.0 + SIGMAS * runs.error_noise());
                assert!(runs.error() < allowed, "{kind} at {}: {}", runs.truth, runs.error());
            }
        }
    }
}

/// The worst traffic for a count-min is as many equal keys as can each spoil a counter.
#[test]
fn count_mins_meet_their_share_in_the_worst_traffic() {
    for (share, top) in [(0.01, 0), (0.003, 0), (0.002, 10)] {
        let goal = Goal::Counts { share, weight: Weight::Packets, top };
        let windows = [None, Some(Span::Records(50_000))];
        for (kind, offer) in windows.iter().flat_map(|&window| need(goal, window).offers()) {
            let candidate = offer.unwrap();
            let (mut sketches, mut rng) = (Sketches::new(&candidate.design), Rng::with_seed(1));
            for _ in 0..49_999 {
                sketches.add(&Record::item(rng.u64(..(0.9 / candidate.error) as u64)));
            }
            let absent = (1 << 32..).take(2000).map(|item| KeyKind::Item.of(&Record::item(item)));
            let over = absent.filter(|key| only(&sketches).point(key) as f64 > share * 49_999.0);
            assert!(candidate.error <= share && over.count() <= 100, "{kind} for {share}");
        }
    }
}
