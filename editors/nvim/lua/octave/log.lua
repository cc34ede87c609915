-- What the instrument says. The command line gets one line of it, so that no "Press ENTER" holds up a set.
local M = {}

---@type integer?
local buffer

---@return integer
local function log_buffer()
  if not (buffer and vim.api.nvim_buf_is_loaded(buffer)) then
    buffer = vim.api.nvim_create_buf(false, true)
  end
  return buffer --[[@as integer]]
end

---@param text string
function M.append(text)
  local log = log_buffer()
  vim.api.nvim_buf_set_lines(log, -1, -1, false, vim.split(text, "\n"))
  for _, window in ipairs(vim.fn.win_findbuf(log)) do
    vim.api.nvim_win_set_cursor(window, { vim.api.nvim_buf_line_count(log), 0 })
  end
end

---@param text string
---@param group? string
function M.echo(text, group)
  local line = text:match("[^\n]*$") or ""
  vim.api.nvim_echo({ { vim.fn.strcharpart(line, 0, vim.v.echospace - 1), group } }, true, {})
end

function M.open()
  if #vim.fn.win_findbuf(log_buffer()) == 0 then
    local window = vim.api.nvim_open_win(log_buffer(), false, { split = "below", height = 12 })
    vim.api.nvim_win_set_cursor(window, { vim.api.nvim_buf_line_count(log_buffer()), 0 })
  end
end

return M
