-- The file type `octave` is GNU Octave's.
vim.filetype.add({ extension = { oct = "octave-music", session = "octave-music" } })
