export {
  type AuthorizeRequest,
  Cedar,
  type CedarService,
  type CedarValue,
  type Entity,
  type EntityUid,
  principalOf
} from "./policy/Cedar.js"
