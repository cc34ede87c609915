use std::sync::atomic::AtomicUsize;
use std::time::Duration;

use super::*;
use crate::host::heap;
use crate::music::{Channel, Control};

const PEDAL: Control = Control::Controller(64);

/// Keeps what it is sent, with the player thread's count of allocations and frees at that time.
struct Probe {
    heard: Sender<(Wire, usize)>,
    room: Arc<AtomicUsize>,
}

impl Sink for Probe {
    fn send(&mut self, messages: &[Wire], _: Instant) -> Result<usize, Lost> {
        let fits =
            |_: &&Wire| self.room.fetch_update(Ordering::SeqCst, Ordering::SeqCst, |room| room.checked_sub(1)).is_ok();
        Ok(messages.iter().take_while(fits).map(|&wire| self.heard.try_send((wire, heap::calls())).unwrap()).count())
    }

    /// A byte at a time, each as a message of its own.
    fn send_system(&mut self, rest: &[u8], due: Instant) -> Result<usize, Lost> {
        self.send(&[Wire([rest[0], 0, 0])], due)
    }
}

struct Bench {
    player: Player,
    socket: Socket,
    sender: Sender<(Wire, usize)>,
    heard: Receiver<(Wire, usize)>,
    room: Arc<AtomicUsize>,
}

impl Bench {
    fn new() -> Bench {
        let ((sender, heard), room) = (bounded(100_000), Arc::new(AtomicUsize::new(usize::MAX)));
        let (player, socket) =
            Player::start(Some(Box::new(Probe { heard: sender.clone(), room: Arc::clone(&room) }))).unwrap();
        Bench { player, socket, sender, heard, room }
    }

    fn send_at(&mut self, due: Instant, wires: &[Wire]) {
        self.cue(due, wires.iter().copied().map(Action::Send));
    }

    fn cue(&mut self, due: Instant, actions: impl IntoIterator<Item = Action>) {
        actions.into_iter().for_each(|action| self.player.cue(due, action));
        assert!(self.player.flush());
    }

    fn send(&mut self, wires: &[Wire]) {
        self.send_at(soon(), wires);
    }

    /// It polls, since a blocked receiver would make the player take the channel's lock to wake it.
    fn next(&self) -> (Wire, usize) {
        let patience = Instant::now() + Duration::from_secs(20);
        while self.heard.is_empty() && Instant::now() < patience {
            std::thread::sleep(Duration::from_millis(1));
        }
        self.heard.try_recv().expect("a message")
    }

    fn expect(&self, wires: &[Wire]) {
        assert_eq!(wires.iter().map(|_| self.next().0).collect::<Vec<_>>(), wires);
    }

    fn replug(&self) {
        self.socket.plug(Some(Box::new(Probe { heard: self.sender.clone(), room: Arc::clone(&self.room) })));
    }
}

fn soon() -> Instant {
    Instant::now() + Duration::from_millis(60)
}

fn on(key: u8) -> Wire {
    Wire([0x90, key, 64])
}

fn off(key: u8) -> Wire {
    Wire([0x80, key, 0])
}

fn set(control: Control, value: i16) -> Wire {
    Wire::set(Channel::of_status(0), control, value).unwrap()
}

#[test]
fn the_loop_allocates_and_frees_nothing() {
    let mut bench = Bench::new();
    bench.send(&[set(PEDAL, 127)]);
    let (_, at_first) = bench.next();
    let dumps: Vec<_> = (0..100).map(|number| Arc::new(vec![0xf0, 0x7d, number, 0xf7])).collect();
    for dump in &dumps {
        bench.cue(Instant::now(), [Action::System(Arc::clone(dump)), Action::Pulse(Some(4)), Action::StopClock]);
        bench.cue(
            Instant::now(),
            [99, 98, 6].map(|number| Action::Send(set(Control::Controller(number), dump[2].into()))),
        );
    }
    for round in 0..8 {
        bench.send(&[set(Control::PAN, round)]);
        while bench.next().0 != set(Control::PAN, round) {}
        let chord: Vec<_> = (0..128).map(on).chain((0..128).map(off)).collect();
        bench.send(&chord);
        bench.expect(&chord);
        bench.send_at(Instant::now() - Duration::from_secs(1), &[on(1), set(Control::VOLUME, round)]);
        bench.expect(&[set(Control::VOLUME, round)]);
        bench.player.signals.hush(round % 2 == 0, false);
        bench.player.signals.hush(false, false);
        bench.send(&[Wire::CLOCK]);
        while bench.next().0 != Wire::CLOCK {}
    }
    bench.replug();
    bench.send(&[set(Control::Bend, 1)]);
    while bench.next().0 != set(Control::Bend, 1) {}
    bench.send(&[on(1)]);
    assert_eq!(bench.next().1, at_first);

    let before = heap::calls();
    drop(std::hint::black_box(Box::new(1)));
    assert_eq!(heap::calls(), before + 2, "the allocator must be counting");
}

#[test]
fn ending_releases_the_notes_the_pedal_and_the_bend_and_stops_the_clock() {
    let mut bench = Bench::new();
    let played = [set(PEDAL, 127), set(Control::Bend, 900), on(60), on(64), off(60)];
    bench.cue(soon(), [Action::Pulse(Some(0))]);
    bench.expect(&[Wire::START, Wire::CLOCK]);
    bench.send(&played);
    bench.expect(&played);
    drop(bench.player);
    let released: Vec<_> = bench.heard.try_iter().map(|heard| heard.0).collect();
    assert_eq!(released, [off(64), set(PEDAL, 0), set(Control::Bend, 0), Wire::STOP]);
}

#[test]
fn a_stall_drops_the_missed_notes_and_sends_what_is_owed_once() {
    let mut bench = Bench::new();
    bench.send(&[on(60)]);
    bench.expect(&[on(60)]);
    let missed = [off(60), set(Control::VOLUME, 10), on(62), off(62), set(Control::VOLUME, 30), on(64)];
    bench.send_at(Instant::now() - Duration::from_secs(1), &missed);
    bench.expect(&[off(60), set(Control::VOLUME, 30)]);
    bench.send(&[off(64), on(65)]);
    bench.expect(&[on(65)]);
    assert!(bench.player.signals.lateness.to_string().ends_with("2 notes dropped"));
}

#[test]
fn a_stall_is_over_once_the_player_has_had_to_wait() {
    let mut bench = Bench::new();
    bench.send_at(Instant::now() - Duration::from_secs(1), &[on(60), set(Control::VOLUME, 10)]);
    bench.expect(&[set(Control::VOLUME, 10)]);
    // It waits for the first, and is then late for the second by less than a stall.
    let due = soon();
    bench.cue(due, [Action::Release]);
    bench.send_at(due - Duration::from_millis(5), &[on(62)]);
    bench.expect(&[on(62)]);
}

#[test]
fn a_receiver_that_stops_reading_gets_its_note_offs_when_it_goes_on() {
    let mut bench = Bench::new();
    bench.room.store(2, Ordering::SeqCst);
    bench.send(&[on(60), on(62), off(60), on(64), set(Control::Program, 5)]);
    bench.expect(&[on(60), on(62)]);
    while !bench.player.signals.lateness.to_string().ends_with("1 note dropped") {
        std::thread::yield_now();
    }
    bench.room.store(usize::MAX, Ordering::SeqCst);
    bench.expect(&[off(60), set(Control::Program, 5)]);
    bench.send(&[off(64), off(62)]);
    bench.expect(&[off(62)]);
}

#[test]
fn a_new_sink_gets_the_current_settings_with_the_bank_before_the_program() {
    let mut bench = Bench::new();
    let played =
        [set(Control::Program, 5), set(Control::Controller(0), 1), set(Control::VOLUME, 9), set(Control::VOLUME, 90)];
    bench.send(&played);
    bench.expect(&played);
    bench.replug();
    bench.expect(&[played[1], played[3], played[0]]);
}

fn controllers(pairs: &[(u8, i16)]) -> Vec<Wire> {
    pairs.iter().map(|&(number, value)| set(Control::Controller(number), value)).collect()
}

#[test]
fn a_new_sink_gets_the_system_messages_and_then_each_parameter_that_was_set() {
    let mut bench = Bench::new();
    let (stale, reset) = (Arc::new(vec![0xf0, 1, 0xf7]), Arc::new(vec![0xf0, 0x7e, 0x7f, 9, 1, 0xf7]));
    let parameters =
        controllers(&[(101, 0), (100, 0), (6, 12), (99, 1), (98, 8), (6, 3), (38, 4), (101, 127), (100, 127)]);
    bench.cue(soon(), [Action::Send(set(Control::PAN, 3)), Action::System(stale), Action::System(Arc::clone(&reset))]);
    bench.send(
        &[&[set(Control::Bend, 5), set(Control::Pressure, 6)][..], &parameters, &[set(Control::Program, 7)]].concat(),
    );
    while bench.next().0 != set(Control::Program, 7) {}
    bench.replug();
    bench.expect(&reset.iter().map(|&byte| Wire([byte, 0, 0])).collect::<Vec<_>>());
    bench.expect(
        &[&[set(Control::Program, 7)][..], &parameters, &[set(Control::Pressure, 6), set(Control::Bend, 5)]].concat(),
    );
}

#[test]
fn a_bank_or_a_coarse_byte_that_was_missed_brings_its_program_or_fine_byte_with_it() {
    let mut bench = Bench::new();
    bench.send(&[set(Control::Program, 5)]);
    bench.expect(&[set(Control::Program, 5)]);
    let missed = controllers(&[(33, 1), (1, 2), (33, 3), (0, 8), (99, 1), (98, 2), (6, 3), (98, 4), (6, 3)]);
    bench.send_at(Instant::now() - Duration::from_secs(1), &missed);
    bench.expect(&controllers(&[(0, 8), (1, 2), (33, 3)]));
    bench.expect(&[set(Control::Program, 5)]);
    bench.expect(&controllers(&[(99, 1), (98, 2), (6, 3), (99, 1), (98, 4), (6, 3)]));
}

#[test]
fn a_follower_that_has_missed_a_pulse_is_stopped_and_goes_on_from_the_next_sixteenth() {
    let mut bench = Bench::new();
    bench.cue(soon(), [None, Some(0), None].map(Action::Pulse));
    bench.expect(&[Wire::START, Wire::CLOCK, Wire::CLOCK]);
    bench.cue(Instant::now() - Duration::from_secs(1), [Action::Pulse(Some(1))]);
    bench.expect(&[Wire::STOP]);
    bench.cue(soon(), [None, Some(130), None].map(Action::Pulse));
    bench.expect(&[Wire([0xf2, 2, 1]), Wire::CONTINUE, Wire::CLOCK, Wire::CLOCK]);
    bench.replug();
    bench.expect(&[Wire::STOP]);
    bench.cue(soon(), [Action::Pulse(Some(131))]);
    bench.expect(&[Wire([0xf2, 3, 1]), Wire::CONTINUE, Wire::CLOCK]);
}

#[test]
fn deadlines_do_not_drift_over_a_day_of_tempo_changes() {
    use crate::music::{Tempo, Time};
    let start = Instant::now();
    let mut timeline = Timeline { beat: Time::ZERO, wall: start, tempo: Tempo::DEFAULT };
    let mut at = Time::ZERO;
    for bpm in [97_u8, 140, 173].into_iter().cycle().take(24 * 60) {
        timeline.pivot(at, Tempo::new(bpm.into()));
        at += Time::beats(bpm.into());
    }
    assert_eq!(timeline.deadline(at) - start, Duration::from_secs(24 * 3600));
}
