/** What shows that a tag applies. Each field is a list, separated by commas. */
export interface Signs {
  /** One or two words of the prompt, in any case. */
  words?: string;
  /** Names that are ordinary words too. They count when capitalised inside a sentence. */
  names?: string;
  /** Endings (`.ts`) and whole names of files that were touched or that the prompt names. */
  files?: string;
  /** A program that was run, alone or with its first argument. */
  commands?: string;
}

const LANGUAGES: Record<string, Signs> = {
  typescript: {
    words: "typescript",
    files: ".ts, .tsx, .mts, .cts, tsconfig.json",
    commands: "tsc",
  },
  javascript: { words: "javascript", files: ".js, .jsx, .mjs, .cjs" },
  python: {
    words: "python, python3",
    files: ".py, .pyi, .ipynb, pyproject.toml, requirements.txt",
    commands: "pip, pip3, pytest, poetry, uv, ruff, mypy",
  },
  rust: {
    words: "rustc, in rust, rust code, borrow checker",
    names: "Rust",
    files: ".rs, cargo.toml",
    commands: "cargo, rustc",
  },
  go: { words: "golang, goroutine, goroutines", files: ".go, go.mod", commands: "go, gofmt" },
  java: { words: "java", files: ".java, pom.xml", commands: "javac, mvn" },
  kotlin: { words: "kotlin", files: ".kt" },
  swift: { words: "swiftui", names: "Swift", files: ".swift", commands: "swift" },
  c: { files: ".c" },
  cpp: { words: "c++, cpp", files: ".cpp, .cc, .cxx, .hpp", commands: "g++, clang++" },
  csharp: { words: "c#, csharp", files: ".cs, .csproj" },
  ruby: { words: "ruby", files: ".rb, gemfile", commands: "ruby, rspec, bundle" },
  php: { words: "php", files: ".php", commands: "php, composer" },
  elixir: { words: "elixir", files: ".ex, .exs", commands: "mix" },
  scala: { words: "scala", files: ".scala", commands: "sbt" },
  haskell: { words: "haskell", files: ".hs", commands: "cabal, ghc" },
  dart: { names: "Dart", files: ".dart", commands: "dart" },
  lua: { words: "lua", files: ".lua" },
  zig: { words: "zig", files: ".zig", commands: "zig" },
  shell: { words: "bash, zsh, shell script", files: ".sh, .bash, .zsh", commands: "shellcheck" },
  sql: { words: "sql", files: ".sql" },
  html: { words: "html", files: ".html" },
  css: { words: "css, scss", files: ".css, .scss" },
};

const FRAMEWORKS: Record<string, Signs> = {
  react: {
    words: "reactjs, react.js, react component, react hook, react app, usestate, useeffect",
    names: "React",
  },
  vue: { words: "vue, vuejs, vue.js, nuxt", files: ".vue" },
  svelte: { words: "svelte, sveltekit", files: ".svelte" },
  angular: { words: "angularjs", names: "Angular", files: "angular.json", commands: "ng" },
  nextjs: { words: "nextjs, next.js", files: "next.config.js, next.config.mjs, next.config.ts" },
  node: { words: "nodejs, node.js" },
  express: { words: "expressjs, express.js, express server, express middleware" },
  tailwind: { words: "tailwind, tailwindcss" },
  django: { words: "django", commands: "django-admin" },
  flask: { words: "flask", commands: "flask" },
  fastapi: { words: "fastapi" },
  pytorch: { words: "pytorch" },
  pandas: { words: "pandas" },
  rails: { words: "activerecord, rails app", names: "Rails", commands: "rails" },
  laravel: { words: "laravel", commands: "php artisan" },
  spring: { words: "spring boot, springboot" },
  flutter: { words: "flutter", commands: "flutter" },
  graphql: { words: "graphql", files: ".graphql" },
  postgres: { words: "postgres, postgresql", commands: "psql, pg_dump" },
  mysql: { words: "mysql, mariadb", commands: "mysql" },
  sqlite: { words: "sqlite, sqlite3", commands: "sqlite3" },
  mongodb: { words: "mongodb, mongo", commands: "mongosh" },
  redis: { words: "redis", commands: "redis-cli" },
  docker: {
    words: "docker, dockerfile",
    files: "dockerfile, docker-compose.yml, docker-compose.yaml, compose.yaml",
    commands: "docker, docker-compose",
  },
  kubernetes: { words: "kubernetes, k8s, kubectl", commands: "kubectl, helm" },
  terraform: { words: "terraform", files: ".tf", commands: "terraform" },
  aws: { words: "aws", commands: "aws" },
  // Assistants run "git status" and "git diff" whatever the work is.
  git: {
    words: "git, rebase, merge conflict, merge conflicts",
    commands: "git rebase, git merge, git cherry-pick, git bisect",
  },
};

const KINDS_OF_WORK: Record<string, Signs> = {
  debugging: {
    words: `debug, debugging, bug, bugs, crash, crashes, crashing, segfault, traceback, stack trace,
      fails, failing, broken, not working, typeerror`,
    commands: "gdb, lldb, git bisect",
  },
  testing: {
    words: `tests, unit test, integration test, failing test, flaky test, test suite, test case,
      test coverage, a test, pytest, vitest, jest, playwright`,
    commands: `pytest, vitest, jest, rspec, npm test, pnpm test, yarn test, bun test, go test,
      cargo test, playwright test`,
  },
  refactoring: { words: "refactor, refactors, refactoring, refactored" },
  review: { words: "code review, review this, review my, review the" },
  documentation: { words: "readme, docstring, docstrings, changelog, documentation, jsdoc" },
  performance: {
    words: "performance, latency, profiler, profiling, benchmark, too slow, speed up, memory leak",
  },
  security: { words: "security, vulnerability, vulnerabilities, xss, csrf, cve, sql injection" },
  deployment: { words: "deploy, deploys, deploying, deployed, deployment" },
  ci: { words: "ci, github actions, jenkins", files: ".gitlab-ci.yml, jenkinsfile" },
  database: { words: "database, databases, foreign key, schema migration" },
};

export const VOCABULARY: Record<string, Signs> = { ...LANGUAGES, ...FRAMEWORKS, ...KINDS_OF_WORK };
