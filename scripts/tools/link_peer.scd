// A LinkClock that writes a line on each beat, and takes its tempo by OSC: sclang -u PORT link_peer.scd FIFO BPM
var out = File(thisProcess.argv[0], "w"), clock = LinkClock(thisProcess.argv[1].asFloat / 60).permanent_(true);
// Twelve beats are whole bars of both 3/4 and 4/4.
clock.quantum = 12;
clock.play({
	out.write("% % %\n".format(clock.beats.round.asInteger, clock.tempo * 60, clock.numPeers));
	out.flush;
	1
}, 1);
OSCFunc({ |message| clock.tempo = message[1] / 60 }, '/bpm');
OSCFunc({ clock.stop; out.close; 0.exit }, '/leave');
