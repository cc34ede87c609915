//! `octave` in a pseudo-terminal, with an emulator to read its screen.

use std::fs::File;
use std::io::{Read, Write};
use std::os::fd::{AsRawFd, FromRawFd};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, ExitStatus};
use std::ptr::null_mut;
use std::sync::{Arc, Mutex};

use super::until;

pub struct Terminal {
    pub child: Child,
    keyboard: File,
    inner: File,
    seen: Arc<Mutex<(vt100::Parser, Vec<u8>)>>,
}

impl Terminal {
    /// Starts the command and waits for its prompt.
    pub fn open(command: Command) -> Terminal {
        let terminal = Terminal::with_width(command, 120);
        terminal.await_prompt();
        terminal
    }

    pub fn with_width(mut command: Command, width: u16) -> Terminal {
        let (mut outer, mut inner) = (0, 0);
        let mut size = libc::winsize { ws_row: 200, ws_col: width, ws_xpixel: 0, ws_ypixel: 0 };
        // SAFETY: the pointers are to live values, the descriptors are new, and the child only makes system calls.
        let (keyboard, inner) = unsafe {
            assert_eq!(libc::openpty(&raw mut outer, &raw mut inner, null_mut(), null_mut(), &raw mut size), 0);
            [outer, inner]
                .into_iter()
                .for_each(|descriptor| _ = libc::fcntl(descriptor, libc::F_SETFD, libc::FD_CLOEXEC));
            command.pre_exec(|| {
                libc::setsid();
                libc::ioctl(0, libc::TIOCSCTTY as _, 0);
                Ok(())
            });
            (File::from_raw_fd(outer), File::from_raw_fd(inner))
        };
        let end = || inner.try_clone().unwrap();
        let child = command.stdin(end()).stdout(end()).stderr(end()).spawn().unwrap();
        let seen = Arc::new(Mutex::new((vt100::Parser::new(200, width, 0), Vec::new())));
        let (mut display, shared) = (keyboard.try_clone().unwrap(), Arc::clone(&seen));
        std::thread::spawn(move || {
            let mut chunk = [0; 4096];
            while let Ok(size @ 1..) = display.read(&mut chunk) {
                let mut seen = shared.lock().unwrap();
                seen.0.process(&chunk[..size]);
                seen.1.extend(&chunk[..size]);
            }
        });
        Terminal { child, keyboard, inner, seen }
    }

    pub fn resize(&self, rows: u16, columns: u16) {
        self.seen.lock().unwrap().0.screen_mut().set_size(rows, columns);
        let size = libc::winsize { ws_row: rows, ws_col: columns, ws_xpixel: 0, ws_ypixel: 0 };
        // SAFETY: the pointer is to a live `winsize`.
        assert_eq!(unsafe { libc::ioctl(self.keyboard.as_raw_fd(), libc::TIOCSWINSZ, &raw const size) }, 0);
    }

    /// The characters in reverse video, in the rows of the live view.
    pub fn lit(&self) -> String {
        let seen = self.seen.lock().unwrap();
        let (screen, (rows, columns)) = (seen.0.screen(), seen.0.screen().size());
        let cells =
            (0..(rows / 2).min(26)).flat_map(|row| (0..columns).filter_map(move |column| screen.cell(row, column)));
        cells.filter(|cell| cell.inverse()).map(|cell| cell.contents()).collect()
    }

    pub fn press(&mut self, keys: &str) {
        self.keyboard.write_all(keys.as_bytes()).unwrap();
    }

    /// Types a line, and waits for its answer and the next prompt.
    #[track_caller]
    pub fn enter(&mut self, line: &str, answer: &str) {
        let before = self.screen().matches(answer).count();
        self.press(&format!("{line}\r"));
        until(|| format!("{answer:?} on:\n{}", self.screen()), || self.screen().matches(answer).count() > before);
        self.await_prompt();
    }

    pub fn screen(&self) -> String {
        self.seen.lock().unwrap().0.screen().contents()
    }

    /// Everything written, with its escape sequences.
    pub fn raw(&self) -> String {
        String::from_utf8_lossy(&self.seen.lock().unwrap().1).into_owned()
    }

    pub fn last_line(&self) -> String {
        self.screen().trim_end().lines().last().unwrap_or("").to_owned()
    }

    #[track_caller]
    pub fn await_text(&self, wanted: &str) {
        until(|| format!("{wanted:?} on:\n{}", self.screen()), || self.screen().contains(wanted));
    }

    #[track_caller]
    pub fn await_prompt(&self) {
        until(|| format!("a prompt on:\n{}", self.screen()), || self.last_line().ends_with('>'));
    }

    pub fn is_raw(&self) -> bool {
        // SAFETY: all zeros is a valid `termios`, which the call then fills.
        let mode = unsafe {
            let mut mode: libc::termios = std::mem::zeroed();
            assert_eq!(libc::tcgetattr(self.inner.as_raw_fd(), &raw mut mode), 0);
            mode
        };
        mode.c_lflag & libc::ICANON == 0
    }

    pub fn signal(&self, signal: i32) {
        // SAFETY: `kill` takes no pointer, and the process is our own child.
        assert_eq!(unsafe { libc::kill(self.child.id() as i32, signal) }, 0);
    }

    #[track_caller]
    pub fn wait(&mut self) -> ExitStatus {
        until(|| "the end of the process".into(), || self.child.try_wait().unwrap().is_some());
        self.child.wait().unwrap()
    }

    #[track_caller]
    pub fn quit(&mut self) {
        self.press("\x04");
        assert!(self.wait().success(), "{}", self.screen());
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        self.child.kill().and_then(|()| self.child.wait()).ok();
    }
}
