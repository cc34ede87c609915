-- Octave in Neovim: starts `octave lsp`, and performs with it.
local lights = require("octave.lights")
local log = require("octave.log")

local M = {}

---@class octave.Config
---@field cmd? string[] the server's command line
---@field options? table<string, any> the flags of `octave repl`, such as `{ port = "fluid", resume = true }`
---@field keys? { run?: string|false, stop?: string|false }

---@type octave.Config
local config = { cmd = { "octave", "lsp" }, options = {}, keys = { run = "<C-e>", stop = "<C-q>" } }

-- An error's own line must not be covered by the end of its report.
local has_complained = false

---@param wanted? octave.Config
function M.setup(wanted)
  config = vim.tbl_deep_extend("force", config, wanted or {}) --[[@as octave.Config]]
end

---@param command string
---@param arguments any[]
---@param is_question? boolean a long answer opens the log
local function execute(command, arguments, is_question)
  local client = vim.lsp.get_clients({ name = "octave" })[1]
  if not client then
    return log.echo("Octave's language server is not running", "ErrorMsg")
  end
  has_complained = false
  client:request("workspace/executeCommand", { command = command, arguments = arguments }, function(failure, answer)
    local text = failure and failure.message or tostring(answer)
    log.append(text)
    if is_question and text:find("\n") and not has_complained then
      log.open()
    elseif not has_complained then
      log.echo(text)
    end
  end)
end

--- Enters the lines from `first` to `last`, counted from 1; or else the selection, or the paragraph at the cursor.
---@param first? integer
---@param last? integer
function M.run(first, last)
  local cursor = vim.fn.line(".")
  if vim.fn.mode():match("^[vV\22]") then
    first, last = math.min(cursor, vim.fn.line("v")), math.max(cursor, vim.fn.line("v"))
    vim.cmd.normal({ vim.keycode("<Esc>"), bang = true })
  end
  local start = { line = (first or cursor) - 1, character = 0 }
  execute("octave.run", { vim.uri_from_bufnr(0), { start = start, ["end"] = last and { line = last, character = 0 } or start } })
end

--- Makes an entry, as at the prompt.
---@param text string
function M.enter(text)
  execute("octave.enter", { text }, true)
end

function M.stop()
  M.enter(":stop")
end

---@param message lsp.ShowMessageParams
local function show_message(_, message)
  ---@type table<integer, string?>
  local groups = { "ErrorMsg", "WarningMsg" }
  has_complained = has_complained or groups[message.type] ~= nil
  log.append(message.message)
  log.echo(message.message, groups[message.type])
end

--- For lenses and code actions.
---@param command lsp.Command
local function carry_out(command)
  execute(command.command, command.arguments or {})
end

---@param buffer integer
local function bind_keys(buffer)
  local keys = config.keys or {}
  if keys.run then
    vim.keymap.set({ "n", "i", "x" }, keys.run, M.run, { buffer = buffer, desc = "Octave: run the paragraph" })
  end
  if keys.stop then
    vim.keymap.set({ "n", "i" }, keys.stop, M.stop, { buffer = buffer, desc = "Octave: stop everything" })
  end
end

local function add_commands()
  vim.api.nvim_create_user_command("Octave", function(call)
    M.enter(call.args)
  end, { nargs = "+", desc = "Make an entry, as at Octave's prompt" })
  vim.api.nvim_create_user_command("OctaveRun", function(call)
    M.run(call.line1, call.range > 0 and call.line2 or nil)
  end, { range = true, desc = "Run these lines, or the paragraph" })
  vim.api.nvim_create_user_command("OctaveLog", log.open, { desc = "Show what Octave has said" })
end

--- All buffers with no name have one URI, so each gets a name, until it is written to a file.
---@param buffer integer
local function tell_apart(buffer)
  local name = "untitled://" .. buffer
  vim.api.nvim_buf_set_name(buffer, name)
  vim.api.nvim_create_autocmd("BufWritePost", {
    buffer = buffer,
    once = true,
    callback = vim.schedule_wrap(function(event)
      if vim.api.nvim_buf_get_name(buffer) == name then
        vim.api.nvim_buf_call(buffer, function()
          vim.cmd("saveas! " .. vim.fn.fnameescape(event.match))
        end)
      end
    end),
  })
end

---@param buffer integer
function M.attach(buffer)
  if vim.api.nvim_buf_get_name(buffer) == "" then
    tell_apart(buffer)
  end
  vim.api.nvim_set_hl(0, "OctaveSounding", { reverse = true, bold = true, default = true })
  bind_keys(buffer)
  add_commands()
  vim.lsp.start({
    name = "octave",
    cmd = assert(config.cmd),
    init_options = vim.tbl_extend("force", config.options or {}, { quiet = true }),
    handlers = {
      ["window/showMessage"] = show_message,
      ["octave/sounding"] = function(_, sounding)
        lights.show(sounding)
      end,
    },
    commands = { ["octave.run"] = carry_out, ["octave.enter"] = carry_out },
    -- Lit words are placed by the text that the server has, so it must not lag.
    flags = { debounce_text_changes = 0, exit_timeout = 1000 },
    on_attach = function(_, attached)
      vim.lsp.inlay_hint.enable(true, { bufnr = attached })
    end,
    on_exit = vim.schedule_wrap(function()
      for _, lit in ipairs(vim.api.nvim_list_bufs()) do
        lights.clear(lit)
      end
    end),
  }, {
    bufnr = buffer,
    -- All files play one instrument.
    reuse_client = function(client)
      return client.name == "octave" and not client:is_stopped()
    end,
  })
end

return M
