title: railsched
author: the railsched authors
copyright: "2026"
only_build_toc_files: true

execute:
  # The extension in book/_ext runs the notebooks, side by side and only when they are out of date.
  execute_notebooks: "off"
  stderr_output: show

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath, linkify, substitution]

html:
  use_repository_button: false
  home_page_in_navbar: true

sphinx:
  recursive_update: true
  extra_extensions: [sphinx.ext.autodoc, sphinx.ext.napoleon, sphinx-mathjax-offline]
  local_extensions:
    railsched_book: book/_ext
  config:
    nb_merge_streams: true
    # Pages hold no ipywidgets, so they need not fetch the widget manager.
    nb_ipywidgets_js: {}
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    myst_heading_anchors: 3
    myst_heading_slug_func: plain_markdown.anchor
    autodoc_typehints: none
    autodoc_preserve_defaults: true
    napoleon_attr_annotations: false
    autodoc_default_options: {exclude-members: "parameters, properties"}
    autodoc_member_order: bysource
    default_role: code
    napoleon_use_param: false
    napoleon_custom_sections: [[Attributes, params_style]]
    html_theme_options:
      # Otherwise the theme adds a second header, whose hidden button disables the menu on phones.
      navbar_persistent: []
      search_as_you_type: true
    html_title: railsched
