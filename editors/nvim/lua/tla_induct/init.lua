local M = {}

--- The server's command for each argument of :TlaInduct.
local COMMANDS = {
  synthesize = 'synthesize',
  repair = 'repair',
  check = 'check',
  prove = 'prove',
  cancel = 'cancel',
  result = 'showResult',
  ['prove-theorem'] = 'proveTheorem',
  ['create-model'] = 'createModel',
  ['choose-model'] = 'chooseModel',
}

---@param message string
local function complain(message)
  vim.notify('tla-induct: ' .. message, vim.log.levels.ERROR)
end

---@param buffer integer
---@param command string
---@param target table
---@param on_result? fun(result: any)
local function execute(buffer, command, target, on_result)
  local client = vim.lsp.get_clients({ name = 'tla_induct', bufnr = buffer })[1]
  if not client then
    return complain('the server is not attached to this buffer; see :checkhealth tla_induct')
  end
  target.uri = vim.uri_from_bufnr(buffer)
  local params = { command = 'tla-induct.' .. command, arguments = { target } }
  client:request('workspace/executeCommand', params, function(err, result)
    if err then
      complain(err.message)
    elseif on_result then
      on_result(result)
    end
  end, buffer)
end

---@param buffer integer
function M.show_result(buffer)
  execute(buffer, COMMANDS.result, {}, function(report)
    require('tla_induct.result').open(vim.uri_from_bufnr(buffer), report)
  end)
end

---@param action string
---@param name? string a definition; by default the one under the cursor
function M.run(action, name)
  local spec = vim.b.tla_induct_spec
  local buffer = spec and vim.uri_to_bufnr(spec) or vim.api.nvim_get_current_buf()
  if not COMMANDS[action] then
    complain(('no command "%s"; use one of %s'):format(action, table.concat(M.complete(''), ', ')))
  elseif action == 'result' then
    M.show_result(buffer)
  else
    local position = not spec and vim.lsp.util.make_position_params(0, 'utf-16').position or nil
    execute(buffer, COMMANDS[action], { name = name, position = position })
  end
end

---@param lead string
---@return string[]
function M.complete(lead)
  local names = vim.tbl_filter(function(name)
    return vim.startswith(name, lead)
  end, vim.tbl_keys(COMMANDS))
  table.sort(names)
  return names
end

--- How long a message is safe from the progress line, in milliseconds.
local READING_TIME = 2000
local last_message = -READING_TIME

--- A longer line would wait for Enter.
---@param line string
local function fitted(line)
  return vim.fn.strcharpart(line, 0, vim.v.echospace)
end

---@param value { kind: string, title?: string, message?: string }
function M.echo_progress(value)
  if vim.api.nvim_get_mode().mode ~= 'n' or vim.uv.now() - last_message < READING_TIME then
    return
  end
  local line = value.message and ('%s: %s'):format(value.title, value.message) or value.title
  vim.api.nvim_echo({ { value.kind == 'end' and '' or fitted(line) } }, false, {})
end

--- Neovim's own handler waits for Enter after an error or a long line, in the middle of typing.
---@param params lsp.ShowMessageParams
---@param context lsp.HandlerContext
function M.show_message(err, params, context)
  if vim.g.tla_induct_progress == false then
    return vim.lsp.handlers['window/showMessage'](err, params, context)
  end
  last_message = vim.uv.now()
  local lines = vim.split(params.message, '\n')
  local line = fitted(lines[1])
  vim.cmd.redraw()
  vim.api.nvim_echo({ { line, ({ 'ErrorMsg', 'WarningMsg' })[params.type] } }, true, {})
  if line ~= params.message then
    vim.lsp.util.open_floating_preview(lines, '', { border = 'single', max_width = 80 })
  end
end

--- Neovim draws a line's hints once for each version of the text, so it misses those that change
--- while the text does not. A refresh after the reply makes it draw them again.
---@param err? lsp.ResponseError
---@param hints? lsp.InlayHint[]
---@param context lsp.HandlerContext
function M.show_hints(err, hints, context)
  local buffer, digest = context.bufnr, vim.fn.sha256(vim.inspect(hints))
  vim.lsp.handlers['textDocument/inlayHint'](err, hints, context)
  if not err and vim.api.nvim_buf_is_loaded(buffer) and vim.b[buffer].tla_induct_drawn ~= digest then
    vim.b[buffer].tla_induct_drawn = digest
    vim.lsp.handlers['workspace/inlayHint/refresh'](nil, nil, context)
  end
end

--- Neovim's own handler applies a stale edit to version 0, and reports a dropped one as applied.
---@param params lsp.ApplyWorkspaceEditParams
---@return lsp.ApplyWorkspaceEditResult
function M.apply_edit(_, params)
  for _, change in ipairs(params.edit.documentChanges or {}) do
    local buffer = vim.uri_to_bufnr(change.textDocument.uri)
    if vim.lsp.util.buf_versions[buffer] ~= change.textDocument.version then
      return { applied = false, failureReason = 'the buffer has changed' }
    end
  end
  local applied, reason = pcall(vim.lsp.util.apply_workspace_edit, params.edit, 'utf-16')
  return { applied = applied, failureReason = reason }
end

return M
