-- Colours for before the language server has sent its own.
vim.cmd([[
  syntax keyword octaveKeyword live if then else end for in loop and or not
  syntax keyword octaveConstant true false void cycle
  syntax match octaveConstant /\<\u[A-Z0-9_]*\>/
  syntax match octaveNumber /\<\d\+/
  syntax match octaveOperator /|>\|[|&]\|++\|[so#b]\+'/
  syntax match octaveFunction /\<\l\w*\ze(/
  syntax match octaveCommand /^\s*:\a\+\>\(\s*=\)\@!/
  syntax region octavePattern start=/"/ skip=/\\./ end=/"/ end=/^\ze\(live \|:\)/ contains=octaveNumber
  syntax match octaveComment +//.*+

  highlight default link octaveKeyword Keyword
  highlight default link octaveConstant Constant
  highlight default link octaveNumber Number
  highlight default link octaveOperator Operator
  highlight default link octaveFunction Function
  highlight default link octaveCommand Macro
  highlight default link octavePattern String
  highlight default link octaveComment Comment
]])
vim.b.current_syntax = "octave-music"
