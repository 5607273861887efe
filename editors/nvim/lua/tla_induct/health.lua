local M = {}

---@param config vim.lsp.Config
local function check_server(config)
  local program = type(config.cmd) == 'table' and config.cmd[1] or 'tla-induct'
  if vim.fn.executable(program) == 0 then
    local advice = "Put tla-induct on the PATH, or set `cmd` with vim.lsp.config('tla_induct', ...)"
    return vim.health.error(program .. ' was not found', advice)
  end
  local result = vim.system({ program, '--version' }, { text = true }):wait(5000)
  if result.code == 0 then
    vim.health.ok(('%s (%s)'):format(vim.trim(result.stdout), vim.fn.exepath(program)))
  else
    vim.health.error(program .. ' does not run: ' .. vim.trim(result.stderr or ''))
  end
end

function M.check()
  vim.health.start('tla-induct')
  if vim.fn.has('nvim-0.11') == 0 then
    return vim.health.error('Neovim 0.11 or later is needed')
  end
  local config = vim.lsp.config.tla_induct
  check_server(config)

  -- is_enabled came with 0.11.2.
  if vim.lsp.is_enabled and not vim.lsp.is_enabled('tla_induct') then
    vim.health.warn('The server is not enabled', "Add vim.lsp.enable('tla_induct') to init.lua")
  end
  vim.health.info(('Running servers: %d'):format(#vim.lsp.get_clients({ name = 'tla_induct' })))

  local tlapm = vim.tbl_get(config, 'settings', 'tla-induct', 'tlapmPath') or 'tlapm'
  if vim.fn.executable(tlapm) == 1 then
    vim.health.ok('tlapm checks generated proofs: ' .. vim.fn.exepath(tlapm))
  else
    vim.health.info('tlapm was not found: proofs are written, but not checked')
  end
end

return M
