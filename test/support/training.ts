import { join } from "node:path";
import { turn, write } from "./files.ts";

const THINGS = ["cache", "queue", "index", "worker", "proxy", "mailer", "search", "ledger", "cron"];
const VERBS = ["start", "stop", "test", "build", "check", "deploy", "reset", "trace"];

/** Promoted turns of one style, each a conversation of its own. */
export function promotedTurns(count = THINGS.length * VERBS.length) {
  return Array.from({ length: count }, (_, index) => {
    const [thing, verb] = [THINGS[index % THINGS.length], VERBS[index % VERBS.length]];
    return turn(`turn-${index}`, {
      sessionId: `talk-${index}`,
      timestamp: Date.UTC(2026, 0, 1, 0, index),
      promoted: true,
      prompt: `How do I ${verb} the ${thing}?`,
      response: `Run just ${verb} ${thing}.`,
    });
  });
}

/** A tokenizer with one token for each byte, in the format of Hugging Face's `tokenizers`. */
function byteTokenizer(special) {
  // Byte-level BPE shows the bytes that do not print as the characters from U+0100 on.
  const prints = (byte) => (byte > 32 && byte < 127) || (byte > 160 && byte !== 173);
  let spare = 256;
  const bytes = Array.from({ length: 256 }, (_, byte) =>
    String.fromCodePoint(prints(byte) ? byte : spare++),
  );
  const vocab = Object.fromEntries([...special, ...bytes].map((token, id) => [token, id]));
  const plain = { single_word: false, lstrip: false, rstrip: false, normalized: false };
  const level = { type: "ByteLevel", add_prefix_space: false, trim_offsets: true, use_regex: true };
  return {
    version: "1.0",
    added_tokens: special.map((content, id) => ({ id, content, special: true, ...plain })),
    pre_tokenizer: level,
    decoder: level,
    model: { type: "BPE", vocab, merges: [] },
  };
}

/** Norms of ones and the same random matrices each time, as a safetensors file. */
function randomWeights(shapes) {
  let seed = 1;
  const random = () => {
    seed = (seed * 16_807) % 2_147_483_647;
    return seed / 2_147_483_647 - 0.5;
  };
  const header = {};
  let size = 0;
  const tensors = Object.entries(shapes).map(([name, shape]) => {
    const [rows, columns] = shape;
    const values = Float32Array.from({ length: rows * (columns ?? 1) }, () =>
      columns ? (4 * random()) / Math.sqrt(columns) : 1,
    );
    const data_offsets = [size, size + values.byteLength];
    header[`${name}.weight`] = { dtype: "F32", shape, data_offsets };
    size += values.byteLength;
    return Buffer.from(values.buffer);
  });
  const json = Buffer.from(JSON.stringify(header));
  return Buffer.concat([
    Buffer.from(BigUint64Array.of(BigInt(json.length)).buffer),
    json,
    ...tensors,
  ]);
}

/** An untrained Llama of two layers under this test's HOME. Returns its folder. */
export function tinyModel() {
  const special = ["<pad>", "<user>", "<assistant>", "<end>"];
  const [width, inner, layers, vocabulary] = [64, 128, 2, special.length + 256];
  const shapes = {
    "model.embed_tokens": [vocabulary, width],
    "model.norm": [width],
    lm_head: [vocabulary, width],
  };
  for (let index = 0; index < layers; index++) {
    const layer = `model.layers.${index}`;
    for (const part of "qkvo") shapes[`${layer}.self_attn.${part}_proj`] = [width, width];
    for (const part of ["gate", "up"]) shapes[`${layer}.mlp.${part}_proj`] = [inner, width];
    shapes[`${layer}.mlp.down_proj`] = [width, inner];
    for (const part of ["input", "post_attention"]) shapes[`${layer}.${part}_layernorm`] = [width];
  }
  const files = {
    "config.json": {
      model_type: "llama",
      hidden_size: width,
      intermediate_size: inner,
      num_hidden_layers: layers,
      num_attention_heads: 4,
      vocab_size: vocabulary,
      rms_norm_eps: 1e-5,
      tie_word_embeddings: false,
      eos_token_id: special.indexOf("<end>"),
    },
    "tokenizer.json": byteTokenizer(special),
    "tokenizer_config.json": {
      tokenizer_class: "PreTrainedTokenizerFast",
      eos_token: "<end>",
      chat_template:
        "{% for m in messages %}<{{ m.role }}>{{ m.content }}<end>{% endfor %}" +
        "{% if add_generation_prompt %}<assistant>{% endif %}",
    },
  };
  for (const [name, value] of Object.entries(files)) write(`tiny/${name}`, JSON.stringify(value));
  write("tiny/model.safetensors", randomWeights(shapes));
  return join(process.env.HOME, "tiny");
}
