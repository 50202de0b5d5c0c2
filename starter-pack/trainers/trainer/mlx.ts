/** The three things that the trainer asks of mlx-lm's command line. */
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { BrainError } from "brain";
import { findOpenBlas, pythonOf } from "./backend.ts";
import { foldersOf } from "./folders.ts";
import { type Caller, type Program, runProgram } from "./program.ts";
import type { Brain } from "./settings.ts";

// `python -m mlx_lm`, with two adjustments. Its loss counts the first padding token after each
// example, so an adapter would beat the base model just by learning to predict padding. And on a
// CPU only float32 goes through BLAS.
const MLX_LM = `
import sys, functools, mlx.core as mx
from mlx_lm import cli, lora, utils
from mlx_lm.tuner.trainer import default_loss
loss = lambda model, batch, spans: default_loss(model, batch, spans - mx.array([0, 1]))
lora.train = functools.partial(lora.train, loss=loss)
lora.evaluate = functools.partial(lora.evaluate, loss=loss)
def load_model(*args, load=utils.load_model, **options):
    model, config = load(*args, **options)
    if sys.platform == "linux": model.set_dtype(mx.float32)
    return model, config
utils.load_model = load_model
cli.main()`;

const TRAINING_STEP = /^\s*(\d+)\s+(\S+) [▼▲]/;
const EVALUATION_STEP = /^Calculating loss.*?(\d+)\/(\d+) \[/;
const TEST_LOSS = /^Test loss (\S+),/m;

export class Mlx {
  constructor(
    private readonly brain: Brain,
    private readonly model: string,
    private readonly caller: Caller,
  ) {}

  /** Trains on `train.jsonl` in `data`, and gives the loss on its `test.jsonl`. */
  train(data: string, adapter: string, steps: number): Promise<number> {
    const { learningRate, layers, rank } = this.brain.settings;
    // The rank has no flag. JSON is YAML.
    const config = join(data, "lora.yaml");
    writeFileSync(config, JSON.stringify({ lora_parameters: { rank, dropout: 0, scale: 20 } }));
    const flags = [
      "--train",
      `--config=${config}`,
      `--iters=${steps}`,
      `--learning-rate=${learningRate}`,
      `--num-layers=${layers}`,
      "--steps-per-report=1",
      `--save-every=${steps + 1}`,
    ];
    return this.lora("the new adapter", data, adapter, flags, steps);
  }

  /** The loss on `test.jsonl` in `data`. */
  evaluate(data: string, adapter?: string): Promise<number> {
    return this.lora(adapter ? "the current adapter" : "the base model", data, adapter ?? "", []);
  }

  async generate(prompt: string, maxTokens: number, adapter?: string): Promise<string> {
    const flags = ["--prompt=-", `--max-tokens=${maxTokens}`, "--temp=0", "--verbose=false"];
    if (adapter) flags.push(`--adapter-path=${adapter}`);
    return (await this.run("generate", flags, { input: prompt })).trim();
  }

  private async lora(
    subject: string,
    data: string,
    adapter: string,
    flags: string[],
    steps?: number,
  ): Promise<number> {
    const { progress } = this.caller;
    function onLine(line: string): void {
      const [, step, loss] = TRAINING_STEP.exec(line) ?? [];
      if (step) progress(`Training: step ${step} of ${steps}, loss ${loss}`);
      const [, done, total] = EVALUATION_STEP.exec(line) ?? [];
      if (done) progress(`Measuring ${subject}: ${done} of ${total}`);
    }
    const common = [
      `--data=${data}`,
      `--adapter-path=${adapter}`,
      `--max-seq-length=${this.brain.settings.maxTokens}`,
      "--mask-prompt",
      // With larger batches mlx-lm never uses the last few examples, which might be rules.
      "--batch-size=1",
      "--test",
      "--test-batches=-1",
    ];
    progress(`Loading ${this.model}`);
    const output = await this.run("lora", [...common, ...flags], { onLine });
    const printed = TEST_LOSS.exec(output)?.[1];
    const loss = Number(printed);
    if (Number.isFinite(loss)) return loss;
    const hint = steps && printed ? " Lower settings.trainer.learningRate." : "";
    throw new BrainError(`The held-out loss of ${subject} is ${printed ?? "missing"}.${hint}`);
  }

  private run(verb: string, flags: string[], more: Partial<Program>): Promise<string> {
    const env: Record<string, string> = { HF_HUB_DISABLE_TELEMETRY: "1" };
    // On a CPU, compiling needs g++ at run time.
    if (process.platform === "linux") env.MLX_DISABLE_COMPILE = "1";
    const openBlas = findOpenBlas();
    if (openBlas) env.LD_PRELOAD = openBlas;
    const python = [pythonOf(this.brain), "-I", "-u", "-X", "utf8", "-c", MLX_LM];
    const argv = [...python, verb, `--model=${this.model}`, ...flags];
    const cwd = foldersOf(this.brain).root;
    return runProgram({ name: `mlx-lm on ${this.model}`, argv, cwd, env, ...more }, this.caller);
  }
}
