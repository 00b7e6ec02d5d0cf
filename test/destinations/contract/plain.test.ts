import {contractSuite} from './suite.js'

contractSuite('mirror')
contractSuite('zip')
