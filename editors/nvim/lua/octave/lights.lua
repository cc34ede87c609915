-- Lights up the words that sound.
local M = {}

M.namespace = vim.api.nvim_create_namespace("octave.sounding")

---@param buffer integer
---@param position lsp.Position
---@return [integer, integer]? row_and_byte
local function place(buffer, position)
  local line = vim.api.nvim_buf_get_lines(buffer, position.line, position.line + 1, false)[1]
  return line and { position.line, vim.str_byteindex(line, "utf-16", position.character, false) }
end

---@param buffer integer
function M.clear(buffer)
  if vim.api.nvim_buf_is_loaded(buffer) then
    vim.api.nvim_buf_clear_namespace(buffer, M.namespace, 0, -1)
  end
end

---@param sounding { uri: string, ranges: lsp.Range[] }
function M.show(sounding)
  local buffer = vim.uri_to_bufnr(sounding.uri)
  M.clear(buffer)
  for _, range in ipairs(sounding.ranges) do
    local first, last = place(buffer, range.start), place(buffer, range["end"])
    if first and last then
      local mark = { end_row = last[1], end_col = last[2], hl_group = "OctaveSounding", priority = 200 }
      vim.api.nvim_buf_set_extmark(buffer, M.namespace, first[1], first[2], mark)
    end
  end
end

return M
