// Writes the score of `saws` in benches/shaping.py for scsynth: 128 voices in each of 30 bars.
var voice = SynthDef(\saw, { |key, gate = 1|
    var level = EnvGen.kr(Env.adsr(0.01, 1.5, 0.5, 0.03), gate, doneAction: 2);
    var corner = 600 * (36 * Line.kr(1, 0, 2).squared).midiratio;
    Out.ar(0, Pan2.ar(RLPF.ar(Saw.ar(key.midicps), corner, 0.19), 0, level * 0.005))
});
var score = Score([[0, [\d_recv, voice.asBytes]]]);
30.do { |bar|
    128.do { |index|
        var node = 1000 + (128 * bar) + index;
        score.add([2 * bar, [\s_new, \saw, node, 0, 0, \key, 36 + (index div: 16) + (3 * (index % 16))]]);
        score.add([2 * bar + 1.96, [\n_set, node, \gate, 0]]);
    }
};
score.add([60.1, [\c_set, 0, 0]]);
score.sort.writeOSCFile(thisProcess.argv[0]);
0.exit;
