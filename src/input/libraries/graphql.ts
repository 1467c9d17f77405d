import { type Document, documentText } from "./graphql-text.js";
import type { Library, Operation } from "./library.js";

type Errors = (Error & { originalError?: Error })[];

interface Execution {
  document: Document;
  operationName?: string;
  operationType?: string;
  result?: { errors?: Errors; initialResult?: { errors?: Errors } };
}

interface Resolving {
  parentType: string;
  fieldName: string;
  fieldPath: string;
}

const firstOf = (errors: Errors | undefined): Error | undefined => errors?.[0]?.originalError ?? errors?.[0];

/** The client chooses an operation's name, so the conventions keep that out of the span's. */
const execution = (channel: string): Operation<Execution> => ({
  channel,
  describe: ({ document, operationName, operationType }) => ({
    name: operationType ?? "GraphQL Operation",
    attributes: {
      "graphql.operation.name": operationName,
      "graphql.operation.type": operationType,
      "graphql.document": documentText(document),
    },
  }),
  errorIn: ({ result }) => firstOf(result?.errors ?? result?.initialResult?.errors),
  inside: "span",
});

export const graphql: Library = {
  name: "graphql",
  operations: [
    execution("graphql:execute"),
    execution("graphql:subscribe"),
    { channel: "graphql:parse", describe: () => ({ name: "graphql.parse", attributes: {} }), onlyIfFailed: true },
    {
      channel: "graphql:validate",
      describe: ({ document }: Execution) => ({
        name: "graphql.validate",
        attributes: { "graphql.document": documentText(document) },
      }),
      errorIn: ({ result }: { result?: Errors }) => firstOf(result),
      onlyIfFailed: true,
    },
    {
      channel: "graphql:resolve",
      describe: ({ parentType, fieldName, fieldPath }: Resolving) => ({
        name: `resolve ${parentType}.${fieldName}`,
        attributes: { "graphql.field.name": fieldName, "graphql.field.path": fieldPath },
      }),
      isAppCode: true,
      onlyIfFailed: true,
    },
  ],
};
