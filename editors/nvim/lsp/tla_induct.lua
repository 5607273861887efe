---@type vim.lsp.Config
return {
  cmd = { 'tla-induct', 'lsp' },
  filetypes = { 'tla' },
  root_markers = { '.git' },
  init_options = { reports = true },
  commands = {
    ['tla-induct.showResult'] = function(_, context)
      require('tla_induct').show_result(context.bufnr)
    end,
  },
  handlers = {
    ---@param params { uri: string, report?: tla_induct.Report }
    ['tla-induct/report'] = function(_, params)
      require('tla_induct.result').update(params.uri, params.report)
    end,
    ['textDocument/inlayHint'] = function(...)
      require('tla_induct').show_hints(...)
    end,
    ['window/showMessage'] = function(...)
      require('tla_induct').show_message(...)
    end,
    ['workspace/applyEdit'] = function(...)
      return require('tla_induct').apply_edit(...)
    end,
  },
}
