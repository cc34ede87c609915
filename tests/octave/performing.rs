//! The transport, on the virtual clock.

use crate::support::*;

#[track_caller]
fn assert_take(script: &str, wanted: &str) {
    assert_eq!(notes(&take(&script.replace("; ", "\n"))), wanted);
}

#[test]
fn a_name_declared_again_while_it_plays_starts_over_on_the_bar() {
    assert_take("a = |:: 1!2/1 |; |:: 5.. |; :wait 1; a = |:: 3.. |", "0-4:60 4-5:64 5-6:67");
}

#[test]
fn autoplay_off_silences_declarations_but_not_play_or_bare_sections() {
    assert_take(":set autoplay off; a = |:: 1.. |; :play o'a; s'a", "0-1:72 1-2:48");
}

#[test]
fn a_paste_plays_its_last_section_and_all_its_loops() {
    assert_take(
        ":begin; a = |:: 1.. |; live l = |:: 5.. |; :bpm 90; b = |:: 2.. |; c = |:: 3.. |; :bpm 91; x = 1; :end",
        "0-1:67 0-1:64@2",
    );
}

#[test]
fn an_error_in_a_paste_refuses_the_code_that_stands_with_it() {
    let mut session = session("x = 1");
    assert_has(session.run(":begin\nx = 2\n\ny = x + true\n:end").complaints(), "script:4:9");
    assert_eq!(session.run("x").answers(), "1 : Int\n");
}

#[test]
fn an_unclosed_entry_does_not_swallow_a_command() {
    let mut session = session("live a = |:: 1!100 |\n:wait 1");
    assert_has(session.run("live a = |:: 2..\n:stop\nx = [1\n:wait 1").complaints(), "script:3:5");
    assert_eq!(notes(&session.take().unwrap()), "0-1:60");
}

#[test]
fn a_missing_or_doubled_bar_costs_only_its_own_entry() {
    for slip in ["a = |:: 1..", "a = |:: 1.. ||", "a = |:: 1.. | |", "|:: [1 3].. @[\nvolume=3] 2.."] {
        let mut session = octave::Session::new();
        let reply = session.run(format!("{slip}\n:wait 4\nb = |:: 2.. |\n:wait 4\n|:: 3.. |"));
        assert_eq!((reply.is_accepted(), notes(&session.take().unwrap())), (false, "4-5:62 8-9:64".into()), "{slip}");
    }
    for retyped in ["a = |:: 2.. |", "live a = |:: 2.. |", "|:: 2.. |"] {
        let mut session = octave::Session::new();
        assert_eq!(
            session.run(format!("a = |:: 2..\n{retyped}\n:wait 1/2\n:stop")).complaints().matches('×').count(),
            1
        );
        assert_eq!(notes(&session.take().unwrap()), "0-1/2:62");
    }
}

#[test]
fn stating_the_channel_that_a_loop_was_given_is_warned_of() {
    let mut session = session("live a = |:: 1. |\n:wait 1");
    assert_has(session.run("live b = |:channel=1: 2. |").complaints(), "`a` was given channel 1");
    assert_eq!(session.run("live c = |:channel=2: 2. |\nlive a = |:channel=1: 1. |").complaints(), "");
}

#[test]
fn a_second_reading_waits_for_a_blank_line() {
    assert_eq!(answer("x = for 0~<2 loop if true then 1 else 2 end\n3 end"), "x : Spread[Int] = $[1 3 1 3]");
    assert_eq!(answer("x = for 0~<2 loop if true then 1 else 2 end\n\n[x]"), "[1 1] : List[Int]");
}

#[test]
fn a_commands_expression_may_go_on_over_lines() {
    assert_take(":play |:: 1..; 3.. |", "0-1:60 1-2:64");
}

#[test]
fn a_swap_keeps_a_shared_note_and_gives_new_ones_what_is_left() {
    assert_take("live a = |:: [1 3]!2/1 |; :wait 1; live a = |:: [1 5]!3/2 []. |", "0-6:60 0-4:64 4-6:67");
}

#[test]
fn a_swap_strikes_no_drum_late() {
    assert_take("live a = |:: KICK!2/1 |; :wait 1; live a = |:: CRASH!3/2 SNARE. |", "0-4:36@10 6-8:38@10");
}

#[test]
fn a_swap_or_an_unmute_in_a_ramp_gets_the_value_that_is_due() {
    let ramp = "|:: @[volume=0 linear] 1!2/1 @[volume=8] |";
    let swapped = take(&format!("live a = |:: 1!2/1 |\n:wait 1\nlive a = {ramp}"));
    assert_eq!(settings(&swapped, "VTO"), "0:VTO(100) 4:VTO(4) 5:VTO(5) 6:VTO(6) 7:VTO(7) 8:VTO(8)");
    let unmuted = take(&format!("live a = {ramp}\n:mute a\n:wait 1\n:unmute a"));
    assert_eq!((notes(&unmuted), &settings(&unmuted, "VTO")[..8]), ("4-8:60".into(), "4:VTO(4)"));
}

#[test]
fn stopping_muting_or_swapping_lets_go_of_the_pedal_and_the_bend() {
    for change in [":stop a", ":mute a", "live a = |:: 1!2/1 |", ":wait 3\n:stop"] {
        let piece = take(&format!("live a = |:cc64=127, bend=500: 1!2/1 |\n:wait 1\n{change}"));
        assert_eq!([settings(&piece, "CC"), settings(&piece, "PB")], ["0:CC(64,127) 4:CC(64,0)", "0:PB(500) 4:PB(0)"]);
    }
}

#[test]
fn a_short_loop_changes_only_on_the_bar_line_and_keeps_counting() {
    assert_take("x = 60; live a = |:: key(x + cycle). |; :wait 1; x = 70; :wait 7", "0-2:60 2-4:61 4-6:72 6-8:73");
}

#[test]
fn solo_and_unsolo() {
    let script = "live a = |:: 1!100 |; live b = |:: 3!100 |; :wait 1; :solo b; :wait 4; :unsolo; :wait 4";
    assert_take(script, "0-4:60 0-4:64@2 4-8:64@2 8-12:60 8-12:64@2");
}

#[test]
fn stopping_the_soloist_ends_the_solo() {
    assert_take("live a = |:: 1!100 |; live b = |:: 3!100 |; :solo b; :wait 1; :stop b; :wait 4", "0-4:64@2 4-8:60");
}

#[test]
fn undo_stops_a_new_loop_and_redo_starts_it_again() {
    assert_take("live a = |:: 1!100 |; :wait 1; :undo; :wait 4; :redo", "0-4:60 8-12:60");
    assert_has(&complaint("x = 1\n:undo\nx"), "not declared");
    assert_has(&complaint("x = 1\n:undo\ny = 2\n:redo"), "nothing to redo");
}

#[test]
fn forget_stops_a_loop_and_spares_what_is_still_read() {
    assert_take("live a = |:: 1!100 |; :wait 1; :forget a; :wait 8", "0-4:60");
    assert_has(&complaint("x = 1\nf() = x\n:forget x"), "while `f` reads it");
    assert_take("scale = /D 5 MAJ/; live a = |:: 1!100 |; :wait 1; :forget scale; :wait 4", "0-4:62 4-8:60");
}

#[test]
fn an_edit_that_makes_a_loop_fail_is_refused() {
    assert_has(&complaint("x = 1\nlive a = |:: x.. |\nx = 100"), "would break the live name `a`");
    assert_has(&complaint("live a = |:: 1.. |\na = 3"), "`:stop a` first");
}

#[test]
fn a_failing_loop_warns_once() {
    let reply = octave::Session::new().run("live a = |:: key(127 + cycle).. |\n:wait 9");
    assert_eq!(reply.complaints().matches("repeats its last good pass").count(), 1);
}

#[test]
fn bpm_acts_on_the_next_beat_and_updates_a_top_level_bpm() {
    let mut session = session("bpm = 100\nlive a = |:: 1!100 |\n:wait 1.5\n:bpm 140\n:wait 8");
    assert_eq!(settings(&session.take().unwrap(), "ST"), "0:ST(100) 2:ST(140)");
    assert_eq!(session.run("bpm").answers(), "140 : Int\n");
}

#[test]
fn of_two_tempos_at_one_moment_the_later_entry_wins() {
    assert_eq!(settings(&take(":bpm 90\n|:bpm=60: 1. |"), "ST"), "0:ST(60)");
    assert_eq!(settings(&take("|:bpm=60: 1. |\n:bpm 90"), "ST"), "0:ST(90)");
}

#[test]
fn the_metre_moves_the_bar_lines() {
    assert_take(":set beats 3; :wait 1; |:: 1.. |", "3-4:60");
    assert_take("|:: 1.. |; |:beats=5: 2.. |; :wait 3; |:: 3.. |", "0-1:60 1-2:62 6-7:64");
}

#[test]
fn the_queue_and_the_voices_keep_off_each_others_channels() {
    assert_take("|:: 1!2/1 |; :wait 1; live a = |:: 3!100 |; |:: 5!100 |", "0-8:60 4-8:64@2 8-12:64@2 8-12:67");
}

#[test]
fn a_sixteenth_voice_is_refused() {
    let voices: String = (0..16).map(|index| format!("live v{index} = |:: 1. |\n")).collect();
    assert_has(&complaint(&voices), "script:16:1");
}

#[test]
fn a_take_runs_on_to_the_end_of_the_last_pass_and_cuts_the_others() {
    assert_take("live a = |:: 1!75 |; live b = |:: 3!100 |; :wait 1", "0-3:60 0-4:64@2 3-4:60");
}

#[test]
fn a_jump_moves_the_loops_and_the_queue_and_the_take_goes_straight_on() {
    assert_take("live a = |:: key(60 + cycle).. key(70 + cycle).. |; :wait 1/2; :locate 5", "0-1/2:60 1/2-3/2:72");
    assert_take("|:: 1.. 2.. |; |:: 3.. 4. |; :locate 4", "0-1:65");
    assert_take("live a = |:: key(60 + cycle). |; :wait 3; :locate 0", "0-2:60 2-3:61 3-5:60");
}

#[test]
fn status_tells_the_tempo_the_position_and_the_voices() {
    let mut session = session(":bpm 90\nlive a = |:: 1. |\nlive b = |:: KICK. |\n:mute b\n:wait 5.5");
    insta::assert_snapshot!(session.run(":status").answers());
}

#[test]
fn a_library_session_touches_no_file_and_no_port() {
    for command in [
        ":save x.mid",
        ":take x.mid",
        ":write x.oct",
        ":load x.oct",
        ":watch x.oct",
        ":port raw:x",
        ":in raw:x",
        ":ports",
    ] {
        assert_has(&complaint(command), "no access to files or ports");
    }
}
