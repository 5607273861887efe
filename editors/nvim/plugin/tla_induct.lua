if vim.g.loaded_tla_induct or vim.fn.has('nvim-0.11') == 0 then
  return
end
vim.g.loaded_tla_induct = true

vim.api.nvim_create_user_command('TlaInduct', function(command)
  require('tla_induct').run(command.fargs[1], command.fargs[2])
end, {
  nargs = '+',
  desc = 'Find and check inductive invariants',
  ---@param lead string
  complete = function(lead)
    return require('tla_induct').complete(lead)
  end,
})

local group = vim.api.nvim_create_augroup('tla_induct', {})

---@param event string
---@param callback fun(buffer: integer, data: table)
local function on_our_client(event, callback)
  vim.api.nvim_create_autocmd(event, {
    group = group,
    callback = function(args)
      local client = vim.lsp.get_client_by_id(args.data.client_id)
      if client and client.name == 'tla_induct' then
        callback(args.buf, args.data)
      end
    end,
  })
end

on_our_client('LspAttach', function(buffer)
  if vim.g.tla_induct_hints ~= false then
    vim.lsp.inlay_hint.enable(true, { bufnr = buffer })
  end
end)

on_our_client('LspProgress', function(_, data)
  if vim.g.tla_induct_progress ~= false then
    require('tla_induct').echo_progress(data.params.value)
  end
end)
