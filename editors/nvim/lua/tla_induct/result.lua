--- The window that shows the last result.
local M = {}

---@class tla_induct.Report
---@field summary string
---@field outdated boolean
---@field notes string[]
---@field conjuncts { name: string, tla: string, role: string, broken: boolean, location?: lsp.Location }[]
---@field supports { conjunct: string, action: string, uses: string[], location?: lsp.Location }[]
---@field traces tla_induct.Trace[]

---@class tla_induct.Trace
---@field title string
---@field variables string[]
---@field steps { action: string, values: string[], location?: lsp.Location }[]

---@class tla_induct.Line
---@field text string
---@field highlight? string
---@field location? lsp.Location

local namespace = vim.api.nvim_create_namespace('tla_induct')

---@type table<string, { buffer: integer, lines: tla_induct.Line[] }> by the URI of the spec
local views = {}

---@param report? tla_induct.Report
---@return tla_induct.Line[]
local function render(report)
  if not report or report == vim.NIL then
    return { { text = 'No result yet. Try :TlaInduct synthesize on a safety property.' } }
  end
  local lines = {} ---@type tla_induct.Line[]
  ---@param text string
  ---@param highlight? string
  ---@param location? lsp.Location
  local function add(text, highlight, location)
    for part in vim.gsplit(text, '\r?\n') do
      table.insert(lines, { text = part, highlight = highlight, location = location })
    end
  end

  add(report.summary, 'Title')
  if report.outdated then
    add('The spec has changed since.', 'WarningMsg')
  end
  for _, note in ipairs(report.notes) do
    add(note, 'Comment')
  end
  for _, trace in ipairs(report.traces) do
    add('\n' .. trace.title, 'Title')
    for index, step in ipairs(trace.steps) do
      add(('%d. %s'):format(index - 1, step.action), 'Function', step.location)
      for column, value in ipairs(step.values) do
        if index == 1 or trace.steps[index - 1].values[column] ~= value then
          add(('     %s = %s'):format(trace.variables[column], value), nil, step.location)
        end
      end
    end
  end
  for _, conjunct in ipairs(report.conjuncts) do
    local heading = conjunct.name .. (conjunct.broken and ' (fails)' or '')
    add('\n' .. heading, conjunct.broken and 'ErrorMsg' or 'Identifier', conjunct.location)
    add('    ' .. conjunct.tla:gsub('\n', '\n    '), nil, conjunct.location)
    for _, support in ipairs(report.supports) do
      if support.conjunct == conjunct.name and #support.uses > 0 then
        local uses = table.concat(support.uses, ', ')
        add(('    under %s, needs %s'):format(support.action, uses), 'Comment', support.location)
      end
    end
  end
  return lines
end

---@param uri string
---@param report? tla_induct.Report
function M.update(uri, report)
  local view = views[uri]
  if not view or not vim.api.nvim_buf_is_valid(view.buffer) then
    return
  end
  view.lines = render(report)
  local texts = vim.tbl_map(function(line)
    return line.text
  end, view.lines)
  vim.bo[view.buffer].modifiable = true
  vim.api.nvim_buf_set_lines(view.buffer, 0, -1, false, texts)
  vim.bo[view.buffer].modifiable = false
  vim.api.nvim_buf_clear_namespace(view.buffer, namespace, 0, -1)
  for row, line in ipairs(view.lines) do
    local mark = { end_col = #line.text, hl_group = line.highlight }
    vim.api.nvim_buf_set_extmark(view.buffer, namespace, row - 1, 0, mark)
  end
end

---@param uri string
local function go_to_source(uri)
  local location = views[uri].lines[vim.fn.line('.')].location
  if location and location ~= vim.NIL then
    vim.cmd.wincmd('p')
    vim.lsp.util.show_document(location, 'utf-16', { reuse_win = true, focus = true })
  end
end

---@param uri string
---@param report? tla_induct.Report
function M.open(uri, report)
  if not views[uri] or not vim.api.nvim_buf_is_valid(views[uri].buffer) then
    local buffer = vim.api.nvim_create_buf(false, true)
    views[uri] = { buffer = buffer, lines = {} }
    vim.api.nvim_buf_set_name(buffer, 'tla-induct://' .. vim.uri_to_fname(uri))
    vim.b[buffer].tla_induct_spec = uri
    vim.bo[buffer].bufhidden = 'wipe'
    vim.bo[buffer].filetype = 'tla_induct'
    vim.keymap.set('n', 'q', '<C-w>c', { buffer = buffer, desc = 'Close' })
    vim.keymap.set('n', '<CR>', function()
      go_to_source(uri)
    end, { buffer = buffer, desc = 'Go to the source' })
  end
  M.update(uri, report)
  local window = vim.fn.bufwinid(views[uri].buffer)
  if window == -1 then
    window = vim.api.nvim_open_win(views[uri].buffer, false, { split = 'right', style = 'minimal' })
    vim.wo[window][0].linebreak = true
    vim.wo[window][0].breakindent = true
  end
  vim.api.nvim_set_current_win(window)
end

return M
