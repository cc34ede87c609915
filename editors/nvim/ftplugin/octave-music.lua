vim.bo.commentstring = "// %s"
vim.bo.comments = "://"
require("octave").attach(vim.api.nvim_get_current_buf())
