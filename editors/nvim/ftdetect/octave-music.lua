-- The file type `octave` is GNU Octave's.
local OURS = "octave-music"
local SIGNS = { "^%s*//", "^%s*:%l+", "^%s*live%s+[^%s=]+%s*=", "|:.*:", "|>", '^%s*"[^"]+"%s*$', "^bpm = ", "^scale = /" }

--- Desktops, terminals and Vim itself have `.session` files too. An empty one is taken to be new.
---@param buffer integer
---@return string?
local function session_type(_, buffer)
  local lines = vim.api.nvim_buf_get_lines(buffer, 0, 200, false)
  for _, line in ipairs(lines) do
    for _, sign in ipairs(SIGNS) do
      if line:find(sign) then
        return OURS
      end
    end
  end
  return table.concat(lines):find("^%s*$") and OURS or nil
end

vim.filetype.add({ extension = { oct = OURS, session = session_type } })
