/** All that `import ... from "brain/kit"` gives an extension. */
export { type Machine, machine } from "./machine.ts";
export { knownProjectOf, projectOf } from "./project.ts";
