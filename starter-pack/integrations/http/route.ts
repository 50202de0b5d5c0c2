import type { HttpMethod, RouteHandler, RouteOptions } from "brain/kit";
import type { z } from "zod";

export interface Route extends RouteOptions {
  method: HttpMethod;
  path: string;
  handler: RouteHandler;
  /** What the path's parts and the query or the body hold together, for the OpenAPI document. */
  input?: z.ZodObject;
}
