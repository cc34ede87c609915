-- Performs with the plug-in in a headless Neovim. `scripts/test-editors` runs this in a scratch folder.
local octave, lights = require("octave"), require("octave.lights")
local port = assert(io.open("port", "w")):close() and "port"

local function await(what, condition)
  assert(vim.wait(60000, condition, 5), "gave up waiting for " .. what)
end

local function press(keys)
  vim.api.nvim_feedkeys(vim.keycode(keys), "mx", false)
end

local function lit()
  local marks = vim.api.nvim_buf_get_extmarks(0, lights.namespace, 0, -1, { details = true })
  local words = vim.tbl_map(function(mark)
    return mark[2] .. ":" .. vim.api.nvim_buf_get_text(0, mark[2], mark[3], mark[4].end_row, mark[4].end_col, {})[1]
  end, marks)
  return table.concat(words, " ")
end

local function sent(bytes)
  return assert(io.open(port, "rb")):read("*a"):find(bytes, 1, true) ~= nil
end

octave.setup({ cmd = { arg[1], "lsp" }, options = { port = "raw:" .. port, bpm = 240 } })
vim.fn.writefile({ 'é = |:: @[lyric="🎵"] 3!10000 |', "live a = é", "", 'live b = "bd sn"' }, "set.oct")
vim.cmd.edit("set.oct")
assert(vim.bo.filetype == "octave-music")
assert(vim.fn.synIDattr(vim.fn.synID(2, 1, 1), "name") == "octaveKeyword")

await("an error", function()
  return #vim.diagnostic.get(0) == 1
end)
assert(vim.diagnostic.get(0)[1].col == 13 and not sent("\144"))
press("G$h")
vim.lsp.buf.code_action({ context = { only = { "quickfix" }, diagnostics = {} }, apply = true })
await("the quick fix", function()
  return vim.fn.getline(4) == 'live b = "bd sd"' and #vim.diagnostic.get(0) == 0
end)
await("semantic colours and lengths", function()
  local token = (vim.lsp.semantic_tokens.get_at_pos(0, 3, 10) or {})[1]
  return token ~= nil and token.type == "enumMember" and #vim.lsp.inlay_hint.get({ bufnr = 0 }) == 2
end)

press("gg<C-e>")
await("the first note, and its light", function()
  return sent("\144\64") and lit() == "0:3!10000"
end)
press("ggO// an edit that is not run<Esc>")
vim.fn.cursor(3, 10)
vim.lsp.buf.rename("pad")
await("the rename, and the light after it", function()
  return vim.fn.getline(3) == "live a = pad" and lit() == "1:3!10000"
end)
press("GV<C-e>")
await("the drums", function()
  return lit() == "1:3!10000 4:sd"
end)

press("<C-q>")
await("silence", function()
  return sent("\128\64") and lit() == ""
end)
vim.cmd("Octave :save take.mid")
await("the take", function()
  return vim.fn.filereadable("take.mid") == 1
end)

local unnamed = vim.tbl_map(function(degree)
  vim.cmd("hide enew")
  vim.fn.setline(1, "|:: " .. degree .. "!10000 |")
  vim.bo.filetype = "octave-music"
  return vim.api.nvim_get_current_buf()
end, { 6, 7 })
vim.cmd("hide buffer " .. unnamed[1])
await("the server to have the buffer", function()
  return #vim.lsp.get_clients({ bufnr = 0 }) == 1
end)
press("<C-e>")
await("the first unnamed buffer's own note", function()
  return sent("\144\69") and lit() == "0:6!10000"
end)
assert(not sent("\144\71"))
vim.cmd.write("named.oct")
await("the buffer to take its file's name", function()
  return vim.fn.expand("%:t") == "named.oct" and not vim.bo.modified
end)

for text, is_ours in pairs({ ["[GNOME Session]"] = false, ["let SessionLoad = 1"] = false, [":wait 4"] = true, [""] = true }) do
  local file = #text .. ".session"
  vim.fn.writefile({ text }, file)
  vim.cmd("hide edit " .. file)
  assert((vim.bo.filetype == "octave-music") == is_ours, text)
end
print("Neovim: ok\n")
